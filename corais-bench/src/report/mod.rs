//! The report: one page, and each of its tables in every format. Users' text stays text in all.

mod html;
mod latex;
mod numbers;
mod page;
mod plain_text;
mod sheet;

pub(crate) use numbers::duration;
pub use numbers::significant;
pub(crate) use page::file_stem;
pub use page::{Report, Section};
pub(crate) use sheet::{Cell, Sheet};
