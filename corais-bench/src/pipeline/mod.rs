//! From a config's work items to the rows in a run's folder.
//!
//! The `journal` turns each work item into a `row`, and the `record` keeps those in a `folder`, in the files that
//! `layout` describes. `join` puts shards together, and `caveats` says what a reader must know, such as that rows
//! are missing.

mod backends;
mod caveats;
mod folder;
mod join;
mod journal;
mod layout;
mod models;
mod record;
mod report_keys;
mod row;

pub(crate) use backends::{mixes_backends, split_by_backend};
pub(crate) use caveats::{NOTABLE_SHARE, row_warnings};
pub(crate) use folder::{CONFIG, REQUESTS, files_starting_with};
pub use folder::{MANIFEST, holds_run, is_sweep, is_unfinished, remove_file, remove_results};
pub use join::label_of;
pub(crate) use journal::json_lines;
pub use journal::{Journal, Progress, RunOptions};
pub(crate) use layout::{Layout, RESULTS, Type, spaced, write_csv};
pub(crate) use models::models_note;
pub use models::{ModelUse, model_read, programs_of};
pub(crate) use record::refuse_changes;
pub use record::{Record, RunKind};
pub use report_keys::{OwnMetrics, deciding_keys};
pub(crate) use report_keys::{ReportKeys, relabel};
pub use row::Row;
