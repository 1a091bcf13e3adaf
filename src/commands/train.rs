//! `corais train`.

use std::path::PathBuf;

use clap::Args;
use corais_core::Result;
use corais_train::Start;

use crate::console::{Console, show};
use crate::context::{Context, Overrides};

#[derive(Args)]
pub(crate) struct Train {
    /// A YAML file or a built-in name, such as train-compact
    experiment: String,
    /// The folder for the model, its metrics and its checkpoints
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    /// Continue from the folder's last checkpoint
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run in the folder
    #[arg(long)]
    overwrite: bool,
}

impl Train {
    pub fn execute(self, context: &Context) -> Result<()> {
        let settings = context.open_with(&self.experiment, &self.overrides.set, &[context.backend_flag()])?;
        let start = match (self.resume, self.overwrite) {
            (true, _) => Start::Resume,
            (_, true) => Start::Overwrite,
            _ => Start::Fresh,
        };
        let best = corais_lab::runs::train(context.catalogue, &settings, &self.out, start, &mut Console::new())?;
        show(format!("{}: {best}", self.out.join("model.safetensors").display()))
    }
}
