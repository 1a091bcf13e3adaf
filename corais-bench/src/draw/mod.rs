//! All drawing. plotters draws the axes and the data, and renders each figure as SVG and as PNG; the PDF is made from the SVG.

mod axis;
mod chart;
mod figure;
mod fit;
mod learning_curves;
mod look;
mod marks;
mod schedule;

pub(crate) use axis::Axis;
pub(crate) use chart::{Chart, Series, Style};
pub(crate) use figure::FORMATS;
pub use figure::Figure;
pub use fit::fit_figure;
pub(crate) use learning_curves::gap_curves;
pub use learning_curves::{Curve, Validation, learning_curve, learning_curves};
pub use schedule::schedule_figure;
