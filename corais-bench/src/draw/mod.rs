//! All drawing. plotters draws the axes and the data, and renders each figure as SVG and as PNG.

mod axis;
mod chart;
mod figure;
mod look;
mod plan;

pub use axis::Axis;
pub use chart::{Chart, Series, Style};
pub use figure::Figure;
pub use plan::plan_figure;
