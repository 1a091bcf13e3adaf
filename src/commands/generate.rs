//! `corais generate`.

use clap::Args;
use corais_core::io::Document;
use corais_core::{GeneratorConfig, Preset, Result, Scale, Seed};
use serde_json::json;

use crate::console::{show, warn};

#[derive(Args)]
pub(crate) struct Generate {
    /// Edges in all, edges in the control region, and requests
    #[arg(long, value_name = "N,Q,Z")]
    scale: Scale,
    /// calibrated, stated or busy
    #[arg(long, default_value = "calibrated")]
    preset: Preset,
    /// How many instances
    #[arg(long, default_value_t = 1)]
    count: u64,
    /// An instance depends only on this and on its place
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Change a range of the preset, as in --set 'backlog=[0, 0]' or --set tail=1
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Generate {
    pub fn execute(self) -> Result<()> {
        let mut settings = Document::parse("--set", &json!(GeneratorConfig::new(self.preset, self.scale)).to_string())?;
        self.set.iter().try_for_each(|assignment| settings.apply(assignment))?;
        let config: GeneratorConfig = settings.typed()?;
        let generator = config.build()?;
        config.warnings("").iter().for_each(warn);
        (0..self.count).try_for_each(|index| show(generator.instance(Seed::new(self.seed), index).to_json()))
    }
}
