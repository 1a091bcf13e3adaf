//! The report: one page, and each of its tables in every format. Users' text stays text in all.

mod files;
mod html;
mod latex;
mod numbers;
mod page;
mod plain_text;
mod sheet;

pub(crate) use files::file_stem;
pub(crate) use numbers::duration;
pub use numbers::significant;
pub use page::{Caveats, Report, Section};
pub(crate) use sheet::{Cell, Sheet};
