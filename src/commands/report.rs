//! `corais report`.

use std::path::PathBuf;

use clap::Args;
use corais_core::io::FolderLock;
use corais_core::{Result, require};

use crate::console::{note, show};
use crate::context::Context;

#[derive(Args)]
pub(crate) struct Redraw {
    /// Folders of evaluations, their shards, simulations or trainings; or one of a sweep or a prototype run
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: the folder itself; for several, runs/comparison]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Redraw {
    pub fn execute(self, context: &Context) -> Result<()> {
        let report = corais_lab::redraw(context.catalogue.shipped, &self.folders)?;
        let out = self
            .out
            .unwrap_or_else(|| if let [only] = &self.folders[..] { only.clone() } else { "runs/comparison".into() });
        let is_own = matches!(&self.folders[..], [only] if only.canonicalize().ok() == out.canonicalize().ok());
        require!(
            is_own || !out.join("config.yaml").exists(),
            "{} holds a run of its own; choose another --out",
            out.display()
        );
        let _lock = FolderLock::acquire(&out)?;
        report.write(&out)?;
        note(format!("report: {}", out.join("report.html").display()));
        show(report.to_markdown())
    }
}
