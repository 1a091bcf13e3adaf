//! The command line as a value, and the registry that it fills with networks.

use std::process::ExitCode;
use std::sync::Arc;

use corais_core::{Error, Instance, MethodCall, Registry, Result, Schedule, Scheduler, Seed, require};
use corais_model::{Backend, Decoding, Model, Network, NetworkScheduler, Networks};
use corais_train::{Reward, Rewards};

use crate::assets;

/// Everything that can be named in YAML and on the command line.
#[derive(Clone)]
pub struct App {
    methods: Registry,
    pub(crate) networks: Networks,
    pub(crate) rewards: Rewards,
}

impl Default for App {
    fn default() -> Self {
        Self { methods: Registry::classical(), networks: Networks::default(), rewards: Rewards::default() }
    }
}

struct Shared(Arc<dyn Scheduler>);

impl Scheduler for Shared {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        self.0.schedule(instance, seed)
    }

    fn settle(&self) {
        self.0.settle();
    }
}

impl App {
    /// The built-in methods, networks and reward.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a method that takes no argument.
    #[must_use]
    pub fn scheduler(self, name: &str, about: &str, scheduler: impl Scheduler + 'static) -> Self {
        let scheduler: Arc<dyn Scheduler> = Arc::new(scheduler);
        self.method(name, about, move |call| call.plain(Shared(scheduler.clone())))
    }

    /// Adds a method that reads its argument; see [`Registry::add`].
    #[must_use]
    pub fn method(
        mut self,
        usage: &str,
        about: &str,
        factory: impl Fn(&MethodCall) -> Result<Box<dyn Scheduler>> + Send + Sync + 'static,
    ) -> Self {
        self.methods.add(usage, about, factory);
        self
    }

    /// Adds a network: to train as `model.network`, and as the methods `NAME` and `untrained-NAME`.
    #[must_use]
    pub fn network<N: Network>(mut self, name: &str, about: &str) -> Self {
        self.networks.add::<N>(name, about);
        self
    }

    /// Adds a cost for `train.reward` to name.
    #[must_use]
    pub fn reward(mut self, name: &str, reward: impl Reward + 'static) -> Self {
        self.rewards.add(name, reward);
        self
    }

    /// Every method, with the networks on the named back end.
    pub fn registry(&self, backend: &str) -> Result<Registry> {
        let (mut registry, backend) = (self.methods.clone(), Backend::open(backend)?);
        for (network, about) in self.networks.list() {
            let control = if network == "corais" { "untrained".to_owned() } else { format!("untrained-{network}") };
            let variants = [
                (network, about.to_owned(), true),
                (&control, format!("a control: `{network}` before training"), false),
            ];
            for (name, about, trained) in variants {
                let (networks, backend, network) = (self.networks.clone(), backend.clone(), network.to_owned());
                registry.add(&format!("{name}:greedy|K|aware"), &about, move |call| {
                    let decoding = Decoding::from_call(call)?;
                    let model = if trained {
                        trained_model(&network, call, &networks)
                    } else {
                        control_model(&network, call, &networks)
                    };
                    Ok(Box::new(NetworkScheduler::new(&model?, &backend, decoding)))
                });
            }
        }
        Ok(registry)
    }

    /// Runs the command line with this process's arguments.
    pub fn main(&self) -> ExitCode {
        crate::cli::main(self)
    }
}

fn trained_model(network: &str, call: &MethodCall, networks: &Networks) -> Result<Model> {
    let source = call.model.or_else(|| assets::default_model(network)).ok_or_else(|| {
        Error::input(format!(
            "no `{network}` model is shipped; train one, and name its file with --model or under `models`"
        ))
    })?;
    let model = assets::open_model(source, networks)?;
    let found = model.architecture().name();
    require!(
        found == network,
        "{source} holds a `{found}` network, not `{network}`; use the method `{found}:{}`",
        call.argument.unwrap_or_default()
    );
    Ok(model)
}

/// The sizes of the model that it is a control for, with fresh weights.
fn control_model(network: &str, call: &MethodCall, networks: &Networks) -> Result<Model> {
    let architecture = match call.model.or_else(|| assets::default_model(network)) {
        Some(source) => assets::open_model(source, networks)?.architecture().clone(),
        None => networks.architecture(&serde_json::json!({ "network": network }))?,
    };
    Ok(Model::untrained(architecture, Seed::new(0)))
}
