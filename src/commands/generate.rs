//! `corais generate`.

use clap::Args;
use corais_core::{GeneratorConfig, Preset, Result, Scale, Seed, require};
use corais_edge::{Simulation, World};
use corais_lab::Kind;
use serde_json::json;

use crate::console::{show, warn};
use crate::context::Context;

#[derive(Args)]
pub(crate) struct Generate {
    /// Edges in all, edges in the control region, and requests
    #[arg(long, value_name = "N,Q,Z", required_unless_present = "simulation")]
    scale: Option<Scale>,
    /// calibrated, stated, busy or varied
    #[arg(long, default_value = "calibrated")]
    preset: Preset,
    /// Cut this simulation's requests into instances, in order of time, on idle edges
    #[arg(long, value_name = "FILE", visible_alias = "from", conflicts_with_all = ["scale", "preset"])]
    simulation: Option<String>,
    /// With --simulation: the requests in each instance [default: 100]
    #[arg(long, value_name = "Z", conflicts_with = "scale", value_parser = clap::value_parser!(u32).range(1..))]
    requests: Option<u32>,
    /// How many instances [default: 1, or all of a simulation's]
    #[arg(long)]
    count: Option<u64>,
    /// An instance depends only on this and on its place [default: 0, or the simulation's]
    #[arg(long)]
    seed: Option<u64>,
    /// Change a range of the preset, as in --set 'backlog=[0, 0]' or --set tail=1; or a key of the simulation
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Generate {
    pub fn execute(self, context: &Context) -> Result<()> {
        let Some(scale) = self.scale else { return self.cut(context) };
        let preset = json!(GeneratorConfig::new(self.preset, scale)).to_string();
        let config: GeneratorConfig = context.parse(&preset, &self.set, &[])?.document.typed()?;
        let generator = config.build()?;
        let seed = Seed::new(self.seed.unwrap_or(0));
        config.warnings("").iter().for_each(warn);
        (0..self.count.unwrap_or(1)).try_for_each(|index| show(generator.instance(seed, index).to_json()))
    }

    fn cut(self, context: &Context) -> Result<()> {
        let source = self.simulation.unwrap_or_default();
        let size = self.requests.unwrap_or(100) as usize;
        let config: Simulation =
            context.open_with(&source, &self.set, &[("seed", self.seed.map(Into::into))])?.typed(Kind::Simulation)?;
        let world = World::new(&config.with_seed(config.seed)).map_err(|error| error.at(&source))?;
        let mut warnings = world.warnings.clone();
        warnings.extend(config.beyond_scenarios(false).map(|keys| format!("instances have no place for {keys}")));
        let scenarios = world.scenarios(&mut warnings)?;
        warnings.iter().for_each(warn);
        let mut made = 0;
        let wanted = self.count.unwrap_or(u64::MAX);
        for scenario in &scenarios {
            let whole = &scenario.instance;
            for part in (0..whole.requests().len() / size).take((wanted - made) as usize) {
                show(whole.with_only(part * size..(part + 1) * size).to_json())?;
                made += 1;
            }
        }
        require!(
            made > 0 || wanted == 0,
            "{source}: no region has {size} requests for one service; give fewer with --requests"
        );
        let left = world.arrivals.len() - made as usize * size;
        if made < wanted && (left >= size || self.count.is_some()) {
            warn(format!("there are {made} instances; {left} requests fill none"));
        }
        Ok(())
    }
}
