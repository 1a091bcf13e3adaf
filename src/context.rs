//! What every command can use.

use clap::Args;
use corais_core::io::Document;
use corais_core::{Registry, Result};
use corais_lab::{Catalogue, Settings};
use serde_json::Value;

use crate::console::warn;

pub(crate) struct Context<'a> {
    pub catalogue: &'a Catalogue,
    pub backend: Option<&'a str>,
}

impl Context<'_> {
    pub fn registry(&self) -> Result<Registry> {
        self.catalogue.registry(self.backend.unwrap_or("flex"))
    }

    /// A YAML file or a built-in name, with the user's changes.
    pub fn open(&self, source: &str, overrides: &[String]) -> Result<Settings> {
        self.open_with(source, overrides, &[])
    }

    /// The same, with the flags that set a key of their name, where they are given.
    pub fn open_with(&self, source: &str, overrides: &[String], flags: &[Flag]) -> Result<Settings> {
        with_flags(Settings::open(self.catalogue.shipped, source, overrides)?, flags)
    }

    /// The same, from YAML that is no file.
    pub fn parse(&self, yaml: &str, overrides: &[String], flags: &[Flag]) -> Result<Settings> {
        let mut settings = Settings::of_document(self.catalogue.shipped, Document::parse("--set", yaml)?);
        settings.apply(overrides)?;
        with_flags(settings, flags)
    }

    pub fn backend_flag(&self) -> Flag {
        ("backend", self.backend.map(Value::from))
    }
}

pub(crate) type Flag = (&'static str, Option<Value>);

fn with_flags(mut settings: Settings, flags: &[Flag]) -> Result<Settings> {
    flags.iter().try_for_each(|(key, value)| settings.set_flag(key, value.clone()))?;
    settings.warnings().iter().for_each(warn);
    Ok(settings)
}

#[derive(Args)]
pub(crate) struct Overrides {
    /// Change a setting, as in --set seed=2 or --set 'methods=[local, earliest]'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}
