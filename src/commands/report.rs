//! `corais report`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::parts::{Report, holds_run, is_sweep, remove_results};
use corais_core::io::FolderLock;
use corais_core::{Result, require};
use corais_lab::runs::StoredRuns;
use corais_lab::sweep;

use crate::console::{show_report, warn};
use crate::context::{Context, Overrides};

const COMPARISON: &str = "runs/comparison";

#[derive(Args)]
pub(crate) struct Redraw {
    /// Folders of runs, of their shards or of trainings; or one of a sweep
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: the folder itself; for several, runs/comparison]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
}

impl Redraw {
    pub fn execute(self, context: &Context) -> Result<()> {
        let shipped = context.catalogue.shipped;
        let changes = &self.overrides.set;
        let runs = match &self.folders[..] {
            [only] if is_sweep(only) => None,
            folders => Some(StoredRuns::load(folders, changes, &context.catalogue.methods)?),
        };
        let drawn = runs.as_ref().map(|runs| runs.report(shipped)).transpose()?;
        let usual = if let [only] = &self.folders[..] { only } else { Path::new(COMPARISON) };
        let out = self.out.as_deref().unwrap_or(usual);
        let is_read = self.folders.iter().any(|folder| folder.canonicalize().ok() == out.canonicalize().ok());
        let is_own = is_read && self.folders.len() == 1;
        let is_earlier_join = !is_read && StoredRuns::is_replaceable_join(out);
        require!(
            is_own || is_earlier_join || !holds_run(out),
            "{} holds a run of its own, whose rows would be lost; choose another --out",
            out.display()
        );
        let _lock = FolderLock::acquire(out)?;
        if is_earlier_join {
            remove_results(out)?;
        }
        runs.iter().try_for_each(|runs| runs.save_if_joined(out))?;
        let report = drawn
            .map_or_else(|| sweep::report(shipped, &self.folders[0], out, changes).map(|(report, _)| report), Ok)?;
        // Any other folder may be one in which a user gathers the tables of several reports.
        if holds_run(out) || self.out.is_none() {
            Report::remove(out)?;
        }
        report.write(out)?;
        report.warnings().iter().for_each(warn);
        show_report(&report, out)
    }
}
