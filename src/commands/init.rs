//! `corais init`.

use std::path::PathBuf;

use clap::Args;
use corais_core::io::write_atomic;
use corais_core::{Result, require, unknown_name};

use crate::console::show;
use crate::context::Context;
use corais_lab::Kind;

#[derive(Args)]
pub(crate) struct Init {
    /// The file to write
    #[arg(default_value = "experiment.yaml")]
    file: PathBuf,
    /// The built-in experiment to copy, such as train-compact, sweep or simulation
    #[arg(long, value_name = "NAME", default_value = "example")]
    from: String,
    /// Write a Rust project of your own into this folder, with a network that builds and trains
    #[arg(long = "crate", value_name = "DIR", conflicts_with_all = ["file", "from"])]
    project: Option<PathBuf>,
    /// With --crate: a checkout of corais, or its git URL [default: the checkout that this program was built from]
    #[arg(long, value_name = "DIR|URL", requires = "project")]
    source: Option<String>,
}

impl Init {
    pub fn execute(self, context: &Context) -> Result<()> {
        if let Some(folder) = &self.project {
            super::init_crate::write(folder, self.source.as_deref())?;
            let next = "cargo run --release -- train train.yaml --out runs/mine";
            return show(format!("wrote {}; edit src/main.rs there, then: {next}", folder.display()));
        }
        let name = &self.from;
        let experiments = context.catalogue.shipped.experiments;
        let text = experiments.get(name).ok_or_else(|| unknown_name("experiment", name, experiments.names()))?;
        let file = self.file.display();
        require!(!self.file.exists(), "{file} exists already; give another name");
        let kind = context.open(name, &[])?.kind.unwrap_or(Kind::Evaluation);
        write_atomic(&self.file, text)?;
        let out = if matches!(kind, Kind::Train | Kind::Sweep) { " --out runs/mine" } else { "" };
        show(format!("wrote {file}; edit it, then: corais {} {file}{out}", kind.command()))
    }
}
