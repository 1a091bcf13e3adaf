//! Tables: what goes in them, and the formats that they are written in.

mod comparison;
mod edges;
mod formats;
mod html;
mod latex;
mod sheet;
mod stored_sweep;
mod verdicts;

pub(crate) use comparison::comparison_sheets;
pub(crate) use edges::edge_parts;
pub(crate) use html::escape_html;
pub use sheet::{Cell, Sheet};
pub(crate) use stored_sweep::sweep_sheet;
pub(crate) use verdicts::verdict_sheet;
