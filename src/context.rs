//! What every command can use.

use clap::Args;
use corais_core::{Registry, Result};
use corais_lab::{Catalogue, Settings};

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
        Settings::open(self.catalogue.shipped, source, overrides)
            .inspect(|settings| settings.document.warnings().iter().for_each(warn))
    }
}

#[derive(Args)]
pub(crate) struct Overrides {
    /// Change a setting, as in --set seed=2 or --set 'methods=[local, earliest]'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}
