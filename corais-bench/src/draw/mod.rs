//! All drawing. A figure is a list of shapes, which plotters turns into SVG and PNG.

mod axis;
mod canvas;
mod chart;
mod plan;

pub use axis::Axis;
pub use canvas::Figure;
pub use chart::{Chart, Series, Style};
pub use plan::plan_figure;
