//! The stages of every run, each written once.
//!
//! A config lists work items. The `journal` turns each into one of the `rows`, and the `record` keeps them in a
//! folder. `groups` sorts the rows into a table's cells, `statistics` sums a cell up, and `verdicts` tests claims.

mod groups;
mod journal;
mod models;
mod record;
mod rows;
mod statistics;
mod verdicts;

pub(crate) use groups::Groups;
pub(crate) use journal::json_lines;
pub use journal::{Journal, Progress, RESUME_ADVICE, RunOptions};
pub(crate) use models::models_note;
pub use models::{ModelUse, model_read};
pub(crate) use record::{CONFIG, REQUESTS, base_method, refuse_changes};
pub use record::{Record, RunKind, label_of};
pub(crate) use rows::{RESULTS, ResultRow, columns, write_csv, write_results};
pub(crate) use statistics::{Over, Sample, mean};
pub(crate) use verdicts::{Evidence, Judgement, verdict_section};
