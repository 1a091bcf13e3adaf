//! The readers and writers that every corais crate shares.

mod atomic;
mod dates;
mod document;
mod instance_csv;
mod instances;
mod settings;
mod table;
mod text;

pub use atomic::{FolderLock, write_atomic};
pub use document::{check_version, from_value, parse_json, parse_json_lines, parse_yaml, to_yaml};
pub use instance_csv::read_instance_csv;
pub use instances::{instance_schema, read_instances};
pub use settings::{Document, differences};
pub use table::{Column, Table, csv_cell, csv_uncell};
pub use text::{read_bytes, read_text};
