//! The report: one page, and each of its tables in every format. Users' text stays text in all.

mod files;
mod html;
mod latex;
mod latex_text;
mod numbers;
mod page;
mod plain_text;
mod sheet;

pub(crate) use files::file_stem;
pub(crate) use latex_text::escape_latex;
pub use latex_text::joined;
pub use numbers::significant;
pub(crate) use numbers::{listed, percent};
pub use page::{Caveats, Report, Section};
pub(crate) use sheet::{Cell, Heading, Sheet};
