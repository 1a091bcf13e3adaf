//! `corais check`.

use clap::Args;
use corais_core::{Error, Result};
use corais_lab::Kind;
use corais_lab::runs::provenance;
use corais_model::{BURN_VERSION, Backend};
use corais_train::{Agreement, TrainConfig, compare_backends};

use crate::console::{note, show};
use crate::context::{Context, Overrides};

/// The recipe of a network that has none of its own.
const USUAL_RECIPE: &str = "train-compact";

#[derive(Args)]
pub(crate) struct Check {
    /// The training experiments whose networks and batches are compared [default: one for each network]
    experiments: Vec<String>,
    /// Training steps to compare; the quickest gives the speed
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u64).range(2..=1000))]
    steps: u64,
    #[command(flatten)]
    overrides: Overrides,
}

impl Check {
    pub fn execute(self, context: &Context) -> Result<()> {
        let backend = context.backend.unwrap_or("flex");
        // Against itself the CPU could not fail, so its fused kernels are held to Burn's.
        let reference = if backend == "flex" { "flex:stock" } else { "flex" };
        let configs = self.configs(context)?;
        show(machine(&Backend::open_list(backend)?))?;
        let mut agrees = true;
        for (name, mut config) in configs {
            config.backend = backend.to_owned();
            config.train.steps = self.steps;
            note(format!("{name}: {backend} against {reference}"));
            match compare_backends(&config, reference, &context.catalogue.networks, &context.catalogue.algorithms) {
                Ok(agreement) => {
                    show(format!("{name}: {}", self.describe(&agreement, backend, reference)))?;
                    agrees &= agreement.holds_on(backend);
                }
                // The other networks still belong in the report.
                Err(Error::Failed(reason)) => {
                    show(format!("{name}: FAILS: {reason}"))?;
                    agrees = false;
                }
                Err(error) => return Err(error.at(name)),
            }
        }
        if agrees {
            Ok(())
        } else {
            Err(Error::failed(format!("`{backend}` differs from `{reference}`; do not rely on it")))
        }
    }

    fn configs(&self, context: &Context) -> Result<Vec<(String, TrainConfig)>> {
        let open = |experiment: &str| context.open(experiment, &self.overrides.set)?.typed::<TrainConfig>(Kind::Train);
        if !self.experiments.is_empty() {
            return self.experiments.iter().map(|name| Ok((name.clone(), open(name)?))).collect();
        }
        let of_network = |(network, _): (&str, &str)| {
            let recipe = if network == "corais" { USUAL_RECIPE.to_owned() } else { format!("train-{network}") };
            if context.catalogue.shipped.experiments.get(&recipe).is_some() {
                return Ok((recipe.clone(), open(&recipe)?));
            }
            let mut config = open(USUAL_RECIPE)?;
            config.model.insert("network".into(), network.into());
            // An ablation takes the recipe's sizes, and a user's network has its defaults.
            if context.catalogue.networks.architecture(&config.model.clone().into()).is_err() {
                config.model.retain(|key, _| key == "network");
            }
            Ok((network.to_owned(), config))
        };
        context.catalogue.networks.list().map(of_network).collect()
    }

    fn describe(&self, agreement: &Agreement, backend: &str, reference: &str) -> String {
        let Agreement { logits, gradients, costs, learning, throughput: [theirs, ours], draws_differ } = agreement;
        let of_training = if *draws_differ {
            "and no more: the network draws random numbers in training, which differ between devices; turn its dropout off to compare the rest".to_owned()
        } else {
            format!(
                "gradients {gradients:.1e} in the worst tensor, costs of {} steps {costs:.1e}, what they learned {learning:.1e}",
                self.steps
            )
        };
        format!(
            "{}\n  relative differences: logits {logits:.1e}, {of_training}\n  \
             training instances a second: {ours:.1} on {backend}, {theirs:.1} on {reference}",
            if agreement.holds_on(backend) { "agrees" } else { "DIFFERS" },
        )
    }
}

/// What a bug report needs to say of the versions and the devices.
fn machine(backends: &[Backend]) -> String {
    let host = provenance();
    let [version, system, cpu] = ["corais", "system", "cpu"].map(|key| host[key].as_str().unwrap_or("an unknown CPU"));
    let mut lines =
        vec![format!("corais {version}, Burn {BURN_VERSION}, {system}, {cpu}, {} threads", host["threads"])];
    for backend in backends {
        let remark = if Backend::is_gpu(backend.name()) { "" } else { "; no GPU, so its speed says nothing of one" };
        lines.extend(backend.description().map(|device| format!("{}: {device}{remark}", backend.name())));
    }
    let driver = std::fs::read_to_string("/proc/driver/nvidia/version").unwrap_or_default();
    lines.extend(driver.lines().next().map(str::to_owned));
    lines.join("\n")
}
