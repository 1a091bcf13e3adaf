//! The readers and writers that every corais crate shares.

/// Bytes and text, in and out.
mod file {
    pub mod folder_lock;
    pub mod provenance;
    pub mod read;
    pub mod text;
    pub mod write;
}

/// JSON and YAML.
pub(crate) mod document {
    pub mod built_in;
    pub mod keys_without_effect;
    mod lenient;
    pub mod parse;
    pub mod settings;
    pub mod text_or_map;
}

mod distance_matrix;
mod instance_csv;
mod instance_edges;
mod instance_file;
mod instance_sources;
mod table;
mod time_matrix;

pub use distance_matrix::{DistanceSource, read_matrix};
pub use document::built_in::Files;
pub use document::parse::{check_version, from_value, parse_json, parse_json_lines, parse_yaml, to_yaml};
pub use document::settings::{Document, differences};
pub(crate) use document::text_or_map::TextOr;
pub use file::folder_lock::FolderLock;
pub use file::provenance::{document_without_private_paths, file_sha256, sha256, without_private_paths};
pub use file::read::{DataFile, read_bytes};
pub use file::text::read_text;
pub use file::write::{PARTIAL, write_atomic};
pub use instance_csv::read_instance_csv;
pub use instance_file::{Matrices, instance_schema, read_instances};
pub use instance_sources::InstanceFiles;
pub use table::{Column, Table, Wanted, csv_cell, csv_uncell};
pub use time_matrix::TimeMatrix;
