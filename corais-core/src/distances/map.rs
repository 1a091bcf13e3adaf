//! The one place that knows how far apart two edges are.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::measured::match_ids;
use super::plane::{distance, embed};
use crate::{Distances, Result, limits, require};

/// The position of an edge that was given none.
pub fn unplaced() -> [f64; 2] {
    [f64::NAN; 2]
}

/// Whether a position is [`unplaced`].
pub fn is_unplaced(position: &[f64; 2]) -> bool {
    position[0].is_nan()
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

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Chart {
    /// Each site's direction from the centre.
    Globe(Vec<[f64; 3]>),
    /// The distances from each site, and points that come close to them.
    Matrix(Vec<Vec<f64>>, Vec<[f64; 2]>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Known {
    indices: HashMap<String, u32>,
    chart: Chart,
    warning: Option<String>,
}

/// Distances between edges: straight lines between their positions, unless it knows them by id.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Map(Option<Arc<Known>>);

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
        (Self(Some(Arc::new(Known { indices, chart: Chart::Globe(directions), warning: None }))), positions)
    }

    /// Measured distances between `sites`, whose gaps this map fills from their positions. Nothing travels
    /// between two of those after the first `senders`.
    pub fn measured(&self, given: &Distances, sites: &[(&str, [f64; 2])], senders: usize) -> Result<Self> {
        let count = sites.len();
        limits::check_count(count, limits::MATRIX, "edges with distances", "take fewer")?;
        let ids: Vec<&str> = sites.iter().map(|site| site.0).collect();
        let named: Vec<&str> = given.ids().iter().map(String::as_str).collect();
        let matches = match_ids(&ids, &named);
        let spots: Vec<Spot> = sites.iter().map(|(id, position)| self.spot(id, *position)).collect();
        let measured = |from: usize, to: usize| given.between(matches[from]?, matches[to]?);
        let between = |from: usize, to: usize| {
            if from == to {
                return Ok(0.0);
            }
            let is_placed = !is_unplaced(&sites[from].1) && !is_unplaced(&sites[to].1);
            let found = measured(from, to).or_else(|| is_placed.then(|| self.distance(spots[from], spots[to])));
            require!(
                found.is_some() || from.min(to) >= senders,
                "there is no distance between `{}` and `{}`; give one, or a position for both",
                ids[from],
                ids[to]
            );
            Ok(found.unwrap_or(f64::NAN))
        };
        let row = |from: usize| (0..count).map(|to| between(from, to)).collect::<Result<Vec<f64>>>();
        let mut rows = (0..count).map(row).collect::<Result<Vec<_>>>()?;
        for from in senders..count {
            let near = (0..senders).min_by(|a, b| rows[from][*a].total_cmp(&rows[from][*b])).unwrap_or(0);
            for to in senders..count {
                if rows[from][to].is_nan() {
                    rows[from][to] = rows[from][near] + rows[near][to];
                }
            }
        }
        let own: Vec<[f64; 2]> = sites.iter().map(|site| site.1).collect();
        let points = embed(&own, |a, b| (rows[a][b] + rows[b][a]) / 2.0);
        let indices = sites.iter().map(|site| site.0.to_owned()).zip(0..).collect();
        let pairs = (0..senders).flat_map(|from| (from + 1..count).map(move |to| (from, to)));
        let mut gaps = pairs.filter(|&(from, to)| measured(from, to).is_none());
        let warning = gaps.next().map(|(from, to)| {
            let spare = (0..named.len()).find(|index| matches.contains(&None) && !matches.contains(&Some(*index)));
            let hint = spare.map_or(String::new(), |index| format!(". They name `{}`, which is no edge", named[index]));
            format!(
                "the distances lack `{}` to `{}` ({} such pairs in all), so positions are used there; check that both have one unit{hint}",
                ids[from], ids[to], 1 + gaps.count()
            )
        });
        Ok(Self(Some(Arc::new(Known { indices, chart: Chart::Matrix(rows, points), warning }))))
    }

    /// A warning if it mixes measured distances with those between positions.
    pub fn warning(&self) -> Option<String> {
        self.0.as_ref()?.warning.clone()
    }

    /// Where to draw an edge, and where a network that wants coordinates sees it.
    pub fn point(&self, spot: Spot) -> [f64; 2] {
        match (self.0.as_deref(), spot.index) {
            (Some(Known { chart: Chart::Matrix(_, points), .. }), Some(index)) => {
                points.get(index as usize).copied().unwrap_or(spot.position)
            }
            _ => spot.position,
        }
    }

    /// Gives an edge without a position its point.
    pub fn place(&self, id: &str, position: &mut [f64; 2]) {
        if is_unplaced(position) {
            *position = self.point(self.spot(id, *position));
        }
    }

    /// Whether it knows other edges by id, and not this one.
    pub fn lacks(&self, id: &str) -> bool {
        self.0.as_ref().is_some_and(|known| !known.indices.contains_key(id))
    }

    /// Whether positions are all that it goes by.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.0.is_none()
    }

    /// Where the edge with this id and position is.
    pub fn spot(&self, id: &str, position: [f64; 2]) -> Spot {
        Spot { position, index: self.0.as_ref().and_then(|known| known.indices.get(id).copied()) }
    }

    /// How far data travels from one edge to another.
    pub fn distance(&self, from: Spot, to: Spot) -> f64 {
        let known = || {
            let (from, to) = (from.index? as usize, to.index? as usize);
            match &self.0.as_ref()?.chart {
                Chart::Matrix(rows, _) => rows.get(from)?.get(to).copied(),
                Chart::Globe(directions) => {
                    let (from, to) = (directions.get(from)?, directions.get(to)?);
                    let chord = (0..3).map(|axis| (from[axis] - to[axis]).powi(2)).sum::<f64>().sqrt();
                    Some(2.0 * Self::EARTH_RADIUS_KM * (chord / 2.0).min(1.0).asin())
                }
            }
        };
        known().unwrap_or_else(|| distance(from.position, to.position))
    }
}
