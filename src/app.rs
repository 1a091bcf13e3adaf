//! The command line as a value.

use std::process::ExitCode;
use std::sync::Arc;

use corais_core::{
    Formula, Instance, MethodCall, Metric, ModelId, Objective, Registry, Result, Schedule, Scheduler, Seed, Served,
};
use corais_lab::Catalogue;
use corais_model::{AutoregressiveNetwork, Network, StreamNetwork};
use corais_train::{Algorithm, Reward, StreamCost};

/// Everything that can be named in YAML and on the command line.
#[derive(Clone)]
pub struct App(Catalogue);

impl Default for App {
    fn default() -> Self {
        Self(Catalogue::new(&crate::assets::SHIPPED))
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

    fn model_id(&self) -> Option<ModelId> {
        self.0.model_id()
    }

    fn doubt(&self, instance: &Instance) -> Option<String> {
        self.0.doubt(instance)
    }

    fn follows(&self, objective: &Objective) -> bool {
        self.0.follows(objective)
    }

    fn probabilities(&self, instance: &Instance) -> Result<Option<Vec<Vec<f32>>>> {
        self.0.probabilities(instance)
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
        self.0.methods.add(usage, about, factory);
        self
    }

    /// Adds a network: to train as `model.network`, and as the methods `NAME` and `untrained-NAME`.
    #[must_use]
    pub fn network<N: Network>(mut self, name: &str, about: &str) -> Self {
        self.0.networks.add::<N>(name, about);
        self
    }

    /// Adds a network that places a batch's requests one by one, under the same names as [`App::network`].
    #[must_use]
    pub fn autoregressive_network<N: AutoregressiveNetwork>(mut self, name: &str, about: &str) -> Self {
        self.0.networks.add_autoregressive::<N>(name, about);
        self
    }

    /// Adds a training algorithm for `train.algorithm` to name.
    #[must_use]
    pub fn algorithm<A: Algorithm>(mut self, name: &str, about: &str) -> Self {
        self.0.algorithms.add::<A>(name, about);
        self
    }

    /// Adds a metric, which every run of its kind then measures. Its name can stand in `metrics`, as a figure's
    /// `x` or `y`, in a verdict, in an `objective` and as `train.reward`.
    #[must_use]
    pub fn metric(mut self, name: &str, metric: Metric) -> Self {
        let sign = if metric.is_higher_better { -1.0 } else { 1.0 };
        match metric.formula.clone() {
            Formula::Schedule(value) => {
                self.0.rewards.add(name, move |instance: &Instance, edges: &[usize]| sign * value(instance, edges))
            }
            Formula::Request(value) => {
                self.0.rewards.add_for_streams(name, move |served: &Served| sign * value(served))
            }
        }
        self.0.methods.add_metric(name, metric);
        self
    }

    /// The same, but only a run that names the metric measures it.
    fn optional_metric(self, name: &str, mut metric: Metric) -> Self {
        metric.is_optional = true;
        self.metric(name, metric)
    }

    /// Adds a cost for `train.reward` to name. It is also a metric of any experiment that names it.
    #[must_use]
    pub fn reward(self, name: &str, reward: impl Reward + 'static) -> Self {
        self.optional_metric(name, Metric::of_schedule(move |instance, assignment| reward.cost(instance, assignment)))
    }

    /// Adds a network that places a stream's requests one by one, under the same names as [`App::network`].
    #[must_use]
    pub fn stream_network<N: StreamNetwork>(mut self, name: &str, about: &str) -> Self {
        self.0.networks.add_for_streams::<N>(name, about);
        self
    }

    /// The same as [`App::reward`], for stream networks and simulations.
    #[must_use]
    pub fn stream_cost(self, name: &str, cost: impl StreamCost + 'static) -> Self {
        self.optional_metric(name, Metric::of_request(move |served| cost.cost(served)))
    }

    /// Every method, with the networks on the named back end.
    pub fn registry(&self, backend: &str) -> Result<Registry> {
        self.0.registry(backend)
    }

    /// Runs the command line with this process's arguments.
    pub fn main(&self) -> ExitCode {
        crate::cli::main(&self.0)
    }
}
