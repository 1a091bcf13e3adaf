//! `corais report`.

use std::path::PathBuf;

use clap::Args;
use corais_core::io::FolderLock;
use corais_core::{Result, require};
use corais_lab::{runs, sweep};

use crate::console::show_report;
use crate::context::Context;

#[derive(Args)]
pub(crate) struct Redraw {
    /// Folders of runs, of their shards or of trainings; or one of a sweep
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: the folder itself; for several, runs/comparison]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Redraw {
    pub fn execute(self, context: &Context) -> Result<()> {
        let shipped = context.catalogue.shipped;
        let drawn = match &self.folders[..] {
            [only] if sweep::is_sweep(only) => None,
            folders => Some(runs::redraw(shipped, folders)?),
        };
        let out = self
            .out
            .unwrap_or_else(|| if let [only] = &self.folders[..] { only.clone() } else { "runs/comparison".into() });
        let is_own = matches!(&self.folders[..], [only] if only.canonicalize().ok() == out.canonicalize().ok());
        require!(
            is_own || !(out.join("config.yaml").exists() || sweep::is_sweep(&out)),
            "{} holds a run of its own; choose another --out",
            out.display()
        );
        let _lock = FolderLock::acquire(&out)?;
        let report =
            drawn.map_or_else(|| sweep::report(shipped, &self.folders[0], &out).map(|(report, _)| report), Ok)?;
        report.write(&out)?;
        show_report(&report, &out)
    }
}
