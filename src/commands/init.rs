//! `corais init`.

use std::path::PathBuf;

use clap::Args;
use corais_core::io::write_atomic;
use corais_core::{Result, require, unknown_name};

use crate::assets;
use crate::console::show;
use crate::settings::{Kind, Settings};

#[derive(Args)]
pub(crate) struct Init {
    /// The file to write
    #[arg(default_value = "experiment.yaml")]
    file: PathBuf,
    /// The built-in experiment to copy, such as train-compact, sweep or simulation
    #[arg(long, value_name = "NAME", default_value = "example")]
    from: String,
}

impl Init {
    pub fn execute(self) -> Result<()> {
        let found = assets::EXPERIMENTS.iter().find(|experiment| experiment.0 == self.from);
        let (name, text) =
            found.ok_or_else(|| unknown_name("experiment", &self.from, assets::names(assets::EXPERIMENTS)))?;
        let file = self.file.display();
        require!(!self.file.exists(), "{file} exists already; give another name");
        let kind = Settings::open(name, &[])?.kind.unwrap_or(Kind::Evaluation);
        write_atomic(&self.file, text)?;
        let out = if matches!(kind, Kind::Train | Kind::Sweep) { " --out runs/mine" } else { "" };
        show(format!("wrote {file}; edit it, then: corais {} {file}{out}", kind.command()))
    }
}
