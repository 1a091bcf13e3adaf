//! The readers and writers that every corais crate shares.

mod atomic;
mod cells;
mod dates;
mod delimited;
mod document;
mod instance_csv;
mod instances;
mod lenient;
mod logs;
mod matrix;
mod numbers;
mod parquet;
mod provenance;
mod settings;
mod source;
mod stray_rows;
mod table;
mod text;

pub use atomic::{FolderLock, write_atomic};
pub use cells::Wanted;
pub use document::{check_version, from_value, parse_json, parse_json_lines, parse_yaml, to_yaml};
pub use instance_csv::read_instance_csv;
pub use instances::{instance_schema, read_instances};
pub use matrix::DistanceSource;
pub use provenance::{document_without_private_paths, file_sha256, sha256, without_private_paths};
pub use settings::{Document, differences};
pub use table::{Column, Table, csv_cell, csv_uncell};
pub use text::{read_bytes, read_text};
