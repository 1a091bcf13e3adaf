//! All drawing. plotters draws the axes and the data, and renders each figure as SVG and as PNG; the PDF is made from the SVG.

mod axis;
mod chart;
mod figure;
mod look;
mod marks;
mod plan;

pub use axis::Axis;
pub use chart::{Chart, Series, Style};
pub(crate) use figure::FORMATS;
pub use figure::Figure;
pub use plan::plan_figure;
