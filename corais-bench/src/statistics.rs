//! Intervals on means, and the digits that a figure is shown with.

use corais_core::Seed;

/// The mean; NaN of nothing.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The 95% percentile bootstrap interval of the mean. It is seeded, so a report redraws the same.
pub fn interval(values: &[f64]) -> [f64; 2] {
    const RESAMPLES: usize = 2000;
    let mut rng = Seed::new(0).split("bootstrap").rng();
    let mut resample =
        |_| (0..values.len()).map(|_| values[rng.below(values.len())]).sum::<f64>() / values.len() as f64;
    let mut means: Vec<f64> = (0..RESAMPLES).map(&mut resample).collect();
    means.sort_by(f64::total_cmp);
    [means[RESAMPLES / 40], means[RESAMPLES - 1 - RESAMPLES / 40]]
}

/// The bootstrap interval of the mean of `a - b`, pair by pair.
pub(crate) fn paired_interval(a: &[f64], b: &[f64]) -> [f64; 2] {
    interval(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// Student's 95% interval of the mean, for the handful of values where a bootstrap is too narrow.
pub fn t_interval(values: &[f64]) -> Option<[f64; 2]> {
    const CRITICAL: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];
    let freedom = values.len().checked_sub(1).filter(|freedom| *freedom > 0)?;
    let critical = CRITICAL.get(freedom - 1).copied().unwrap_or(1.96 + 2.65 / freedom as f64);
    let centre = mean(values);
    let variance = values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / freedom as f64;
    let half = critical * (variance / values.len() as f64).sqrt();
    Some([centre - half, centre + half])
}

/// A number to `digits` significant digits, or as a whole number if it has more.
pub fn significant(value: f64, digits: i32) -> String {
    match value.abs().log10().floor() {
        magnitude if !magnitude.is_finite() => format!("{value}"),
        magnitude if !(-8.0..10.0).contains(&magnitude) => format!("{value:.*e}", digits as usize - 1),
        magnitude => format!("{value:.*}", (digits - 1 - magnitude as i32).max(0) as usize),
    }
}

/// Seconds to three significant digits, in a unit that suits them.
pub fn duration(seconds: f64) -> String {
    let seconds: f64 = format!("{seconds:.2e}").parse().unwrap_or(seconds);
    let (unit, size) = [("s", 1.0), ("ms", 1e-3)].into_iter().find(|unit| seconds >= unit.1).unwrap_or(("µs", 1e-6));
    // The nudge keeps 0.001 / 0.001 from falling just short of 1.
    format!("{} {unit}", significant(seconds / size * (1.0 + 1e-12), 3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_cover_the_true_mean_about_nineteen_times_in_twenty() {
        let mut rng = Seed::new(1).rng();
        let mut sample = |count: usize| (0..count).map(|_| rng.unit() + rng.unit() + rng.unit()).collect::<Vec<_>>();
        let covers = |[low, high]: [f64; 2]| low <= 1.5 && 1.5 <= high;
        assert!((270..297).contains(&(0..300).filter(|_| covers(interval(&sample(60)))).count()));
        assert!((1860..1940).contains(&(0..2000).filter(|_| covers(t_interval(&sample(4)).unwrap())).count()));
    }

    #[test]
    fn durations_have_three_digits_and_a_unit() {
        let shown = [4.2e-7, 0.000_999_7, 0.0153, 0.1, 9.8].map(duration);
        assert_eq!(shown, ["0.420 µs", "1.00 ms", "15.3 ms", "100 ms", "9.80 s"]);
    }

    #[test]
    fn pairing_finds_a_small_steady_difference_under_large_noise() {
        let a: Vec<f64> = (0..50).map(f64::from).collect();
        let b: Vec<f64> = a.iter().map(|value| value + 0.01).collect();
        assert!(paired_interval(&b, &a)[0] > 0.0);
        assert!(interval(&b)[0] < interval(&a)[1]);
    }
}
