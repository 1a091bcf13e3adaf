//! Settings by a built-in name or by a path, with the `base` that they build on.

use std::path::Path;

use super::parse::from_value;
use super::settings::Document;
use crate::{Result, require, unknown_name};

/// Files inside the program, by name.
#[derive(Clone, Copy)]
pub struct Files(pub &'static [(&'static str, &'static [u8])]);

impl Files {
    /// Their names.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|file| file.0)
    }

    /// The file of this name.
    pub fn get(self, name: &str) -> Option<&'static [u8]> {
        self.0.iter().find(|file| file.0 == name).map(|file| file.1)
    }

    /// The file that `source` names, or `None` if it is a path. A file on disk wins over a
    /// built-in name; a folder, such as an earlier run's, does not.
    pub fn find(self, kind: &str, source: &str) -> Result<Option<&'static [u8]>> {
        let path = Path::new(source);
        match self.get(source) {
            Some(bytes) if !path.is_file() => Ok(Some(bytes)),
            None if !path.exists() && !source.contains(['/', '\\', '.']) => {
                Err(unknown_name(kind, source, self.names()))
            }
            _ => Ok(None),
        }
    }
}

impl Document {
    /// A file or one of the `built_in` ones, with every key that it takes from its `base`.
    pub fn open(source: &str, built_in: Files) -> Result<Self> {
        Self::open_nested(source, built_in, 0)
    }

    fn open_nested(source: &str, built_in: Files, depth: usize) -> Result<Self> {
        require!(depth <= 8, "{source}: `base` nests too deep; check that no file is its own base");
        let mut document = match built_in.find("experiment", source)? {
            Some(bytes) => Self::parse(source, &String::from_utf8_lossy(bytes))?,
            None => Self::read(Path::new(source))?,
        };
        if let Some(base) = document.take("base") {
            let base: String = from_value(&base).map_err(|error| error.at(format!("{source}: base")))?;
            document.inherit(Self::open_nested(&document.locate(&base), built_in, depth + 1)?);
        }
        Ok(document)
    }

    /// Other settings that these name. They are looked for beside this file first.
    pub fn locate(&self, source: &str) -> String {
        let near = Path::new(self.origin()).parent().unwrap_or(Path::new("")).join(source);
        if near.is_file() { near.display().to_string() } else { source.to_owned() }
    }
}
