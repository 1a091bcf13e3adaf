//! `corais env`.

use clap::Args;
use corais_core::Result;
use corais_edge::{Episodes, StateFormat};
use corais_lab::Kind;

use crate::console::{Console, warn};
use crate::context::{Context, Overrides};

#[derive(Args)]
#[command(after_help = "It reads {\"reset\": [seeds]} or {\"step\": [edges]} from each line, and answers with a line.")]
pub(crate) struct Env {
    /// A simulation: a YAML file or a built-in name
    file: String,
    /// Play the case with this label
    #[arg(long, value_name = "LABEL")]
    case: Option<String>,
    /// Add to each observation the instance that an --external program would get
    #[arg(long)]
    instances: bool,
    /// Write the observations on a line of their own, as 64-bit floats in hexadecimal, which is faster
    #[arg(long)]
    packed: bool,
    #[command(flatten)]
    overrides: Overrides,
}

impl Env {
    pub fn execute(self, context: &Context) -> Result<()> {
        let settings = context.open_with(&self.file, &self.overrides.set, &[context.backend_flag()])?;
        let config = match &self.case {
            Some(label) => settings.simulation_case(label, &mut Console::new())?,
            None => settings.typed(Kind::Simulation)?,
        };
        let format = StateFormat { instances: self.instances, packed: self.packed };
        let episodes = Episodes::new(&config, format).map_err(|error| error.at(&self.file))?;
        episodes.serve(&mut std::io::stdin().lock(), &mut std::io::stdout().lock(), &mut |text| warn(text))
    }
}
