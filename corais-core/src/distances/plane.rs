//! Points on a plane whose distances come close to measured ones.

/// Euclidean distance, the paper's ψ.
#[inline]
pub fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    let (x, y) = (a[0] - b[0], a[1] - b[1]);
    (x * x + y * y).sqrt()
}

/// Exact if the distances are those of a plane. `apart` must be symmetric. The sites' `own` positions are
/// kept if they do as well.
pub(crate) fn embed(own: &[[f64; 2]], apart: impl Fn(usize, usize) -> f64) -> Vec<[f64; 2]> {
    const MOST_PAIR_VISITS: usize = 20_000_000;
    let count = own.len();
    let mut points = project(count, &apart);
    for _ in 0..(MOST_PAIR_VISITS / (count * count).max(1)).min(100) {
        points = (0..count).map(|site| relaxed(&points, site, &apart)).collect();
    }
    let stress = |points: &[[f64; 2]]| {
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.map(|(a, b)| (distance(points[a], points[b]) - apart(a, b)).powi(2)).sum::<f64>()
    };
    let rounding = 1e-12 * stress(&vec![[0.0; 2]; count]);
    if stress(own) <= stress(&points) + rounding { own.to_vec() } else { points }
}

/// FastMap (Faloutsos and Lin, 1995): each axis runs between two far sites.
fn project(count: usize, apart: &impl Fn(usize, usize) -> f64) -> Vec<[f64; 2]> {
    let mut points = vec![[0.0_f64; 2]; count];
    for axis in 0..2 {
        let square = |a: usize, b: usize| (apart(a, b).powi(2) - distance(points[a], points[b]).powi(2)).max(0.0);
        let farthest = |from: usize| (0..count).max_by(|a, b| square(from, *a).total_cmp(&square(from, *b)));
        let Some((start, end)) = farthest(0).and_then(|start| Some((start, farthest(start)?))) else { break };
        let span = square(start, end);
        if span <= 1e-12 * apart(start, end).powi(2) {
            break;
        }
        let along = |site: usize| (square(start, site) + span - square(end, site)) / (2.0 * span.sqrt());
        let values: Vec<f64> = (0..count).map(along).collect();
        points.iter_mut().zip(values).for_each(|(point, value)| point[axis] = value);
    }
    points
}

/// One site's step of stress majorisation (de Leeuw, 1977).
fn relaxed(points: &[[f64; 2]], site: usize, apart: &impl Fn(usize, usize) -> f64) -> [f64; 2] {
    let mut sum = [0.0; 2];
    for (other, point) in points.iter().enumerate() {
        let away = distance(points[site], *point);
        if away > 0.0 {
            sum = [0, 1].map(|axis| sum[axis] + apart(site, other) * ((points[site][axis] - point[axis]) / away));
        }
    }
    sum.map(|sum| sum / points.len() as f64)
}
