//! The one place that knows how far apart two edges are.

use std::collections::HashMap;
use std::sync::Arc;

/// Euclidean distance, the paper's ψ.
#[inline]
pub fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    let (x, y) = (a[0] - b[0], a[1] - b[1]);
    (x * x + y * y).sqrt()
}

/// Where an edge is on a [`Map`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    /// On the flat map.
    pub position: [f64; 2],
    /// Its place among the sites that the map knows better.
    index: Option<u32>,
}

impl From<[f64; 2]> for Spot {
    fn from(position: [f64; 2]) -> Self {
        Self { position, index: None }
    }
}

#[derive(Debug, PartialEq)]
struct Globe {
    indices: HashMap<String, u32>,
    /// Each site's direction from the centre.
    directions: Vec<[f64; 3]>,
}

/// Distances between edges: straight lines between their positions, unless it knows them by id.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Map(Option<Arc<Globe>>);

impl Map {
    const EARTH_RADIUS_KM: f64 = 6371.0088;

    /// Great-circle distances in km, between sites with a latitude and a longitude in degrees. The flat
    /// positions that come with it keep each site's true distance and bearing from the sites' centre.
    pub fn of_globe(sites: &[(String, [f64; 2])]) -> (Self, Vec<[f64; 2]>) {
        let direction = |[north, east]: [f64; 2]| [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()];
        let directions: Vec<[f64; 3]> = sites.iter().map(|site| direction(site.1.map(f64::to_radians))).collect();
        let [x, y, z] = [0, 1, 2].map(|axis| directions.iter().map(|direction| direction[axis]).sum::<f64>());
        let (north, east) = (z.atan2(x.hypot(y)), y.atan2(x));
        let quarter = std::f64::consts::FRAC_PI_2;
        let axes = [[0.0, east + quarter], [north + quarter, east], [north, east]].map(direction);
        let flatten = |site: &[f64; 3]| {
            let [across, up, out] = axes.map(|axis| (0..3).map(|at| axis[at] * site[at]).sum::<f64>());
            let (away, bearing) = (Self::EARTH_RADIUS_KM * across.hypot(up).atan2(out), up.atan2(across));
            [away * bearing.cos(), away * bearing.sin()]
        };
        let positions = directions.iter().map(flatten).collect();
        let indices = sites.iter().map(|site| site.0.clone()).zip(0..).collect();
        (Self(Some(Arc::new(Globe { indices, directions }))), positions)
    }

    /// Whether positions are all that it goes by.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.0.is_none()
    }

    /// Where the edge with this id and position is.
    pub fn spot(&self, id: &str, position: [f64; 2]) -> Spot {
        Spot { position, index: self.0.as_ref().and_then(|globe| globe.indices.get(id).copied()) }
    }

    /// How far data travels from one edge to another.
    pub fn distance(&self, from: Spot, to: Spot) -> f64 {
        match (&self.0, from.index, to.index) {
            (Some(globe), Some(from), Some(to)) => {
                let [from, to] = [from, to].map(|index| globe.directions[index as usize]);
                let chord = (0..3).map(|axis| (from[axis] - to[axis]).powi(2)).sum::<f64>().sqrt();
                2.0 * Self::EARTH_RADIUS_KM * (chord / 2.0).min(1.0).asin()
            }
            _ => distance(from.position, to.position),
        }
    }
}
