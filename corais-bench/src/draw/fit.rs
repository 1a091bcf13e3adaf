//! Measured times, and the compute functions that were fitted to them.

use corais_core::{Compute, Result};

use super::axis::Axis;
use super::chart::{Chart, Series, Style};
use super::figure::Figure;

/// A label, its sizes and times, and their fit.
type Fitted = (String, Vec<(f64, f64)>, Compute);

/// `size` and `time` title the axes.
pub fn fit_figure(size: &str, time: &str, fits: Vec<Fitted>) -> Result<Figure> {
    let series = fits.into_iter().flat_map(|(label, points, compute)| {
        let largest = points.iter().map(|point| point.0).fold(0.0, f64::max);
        let curve = (0..=60).map(|step| largest * f64::from(step) / 60.0).map(|size| (size, compute.time(size)));
        [Series::new(&label, Style::Points, points), Series::new(&label, Style::Curve, curve)]
    });
    let caption = "Measured times and their fits".into();
    Chart::new(caption, Axis::Linear(size.into()), Axis::Linear(time.into()), series).figure("fit")
}
