//! The readers and writers that every corais crate shares.

mod atomic;
mod dates;
mod document;
mod instance_csv;
mod instances;
mod lenient;
mod numbers;
mod provenance;
mod settings;
mod stray_rows;
mod table;
mod text;
mod unused;

pub use atomic::{FolderLock, write_atomic};
pub use document::{check_version, from_value, parse_json, parse_json_lines, parse_yaml, to_yaml};
pub use instance_csv::read_instance_csv;
pub use instances::{instance_schema, read_instances};
pub use provenance::{document_without_private_paths, sha256, without_private_paths};
pub use settings::{Document, differences};
pub use table::{Column, Table, csv_cell, csv_uncell};
pub use text::{read_bytes, read_text};
pub use unused::{UnusedKeys, model_readers};
