//! `corais check`.

use clap::Args;
use corais_core::{Error, Result};
use corais_train::{Agreement, TrainConfig, compare_backends};

use crate::console::{note, show};
use crate::context::{Context, Overrides};
use corais_lab::Kind;

#[derive(Args)]
pub(crate) struct Check {
    /// The training experiments whose networks and batches are compared
    #[arg(default_values = ["train-compact", "train-pairwise"])]
    experiments: Vec<String>,
    /// Training steps to compare; the first is not timed
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u64).range(2..=1000))]
    steps: u64,
    #[command(flatten)]
    overrides: Overrides,
}

impl Check {
    pub fn execute(self, context: &Context) -> Result<()> {
        let backend = context.backend.unwrap_or("flex");
        // Against itself the CPU could not fail, so its fused kernels are held to Burn's.
        let reference = if backend == "flex" { "flex:stock" } else { "flex" };
        let mut agrees = true;
        for experiment in &self.experiments {
            let mut config: TrainConfig = context.open(experiment, &self.overrides.set)?.typed(Kind::Train)?;
            (config.backend, config.train.steps) = (backend.to_owned(), self.steps);
            note(format!("{experiment}: {backend} against {reference}"));
            let agreement = compare_backends(&config, reference, &context.catalogue.networks)?;
            let Agreement { logits, gradients, costs, learning, throughput: [theirs, ours] } = agreement;
            show(format!(
                "{experiment}: {}\n  relative differences: logits {logits:.1e}, gradients {gradients:.1e} in the worst tensor, costs of {} steps {costs:.1e}, what they learned {learning:.1e}\n  \
                 training instances a second: {ours:.1} on {backend}, {theirs:.1} on {reference}",
                if agreement.holds_on(backend) { "agrees" } else { "DIFFERS" },
                self.steps
            ))?;
            agrees &= agreement.holds_on(backend);
        }
        if agrees {
            Ok(())
        } else {
            Err(Error::failed(format!("`{backend}` differs from `{reference}`; do not rely on it")))
        }
    }
}
