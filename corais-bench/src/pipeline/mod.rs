//! The stages of every run, each written once.
//!
//! A config lists work items. The `journal` turns each into one of the `rows`, and the `record` keeps them in a
//! `folder`. `join` puts shards together, and `caveats` says what a reader must know, such as that rows are
//! missing. `groups` sorts the rows into a table's cells, `statistics` sums a cell up, and `verdicts` tests claims.

mod backends;
mod caveats;
mod folder;
mod groups;
mod join;
mod journal;
mod models;
mod record;
mod rows;
mod statistics;
mod verdicts;

pub(crate) use backends::{mixes_backends, split_by_backend};
pub(crate) use caveats::{NOTABLE_SHARE, row_warnings};
pub(crate) use folder::{CONFIG, REQUESTS};
pub use folder::{MANIFEST, holds_run, is_replaceable_join, is_sweep, is_unfinished, remove_file, remove_results};
pub(crate) use groups::Groups;
pub(crate) use join::base_method;
pub use join::label_of;
pub(crate) use journal::json_lines;
pub use journal::{Journal, Progress, RESUME_ADVICE, RunOptions};
pub use models::{ModelUse, model_read};
pub(crate) use models::{models_note, sources_of};
pub(crate) use record::refuse_changes;
pub use record::{Record, RunKind};
pub(crate) use rows::{RESULTS, ResultRow, columns, write_csv, write_results};
pub(crate) use statistics::{Over, Sample, mean};
pub(crate) use verdicts::{Evidence, Judgement, verdict_section};
