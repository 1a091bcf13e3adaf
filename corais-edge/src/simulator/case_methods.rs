//! The rivals that are told which system they will meet: a rule that is tuned for it, and its optimum.

use corais_core::{Admission, Error, Optimum, Result, Scenario, Seed, require, tune, tune_admission};

use super::config::Simulation;
use super::world::World;

impl Simulation {
    /// The method `tuned` with the constants that do best on other seeds of this simulation.
    #[doc(hidden)]
    pub fn tuned_method(&self) -> Result<String> {
        let [spare, price] = tune(&self.tuning_scenarios()?);
        Ok(format!("tuned:{spare},{price}"))
    }

    /// The same for the method `admission`.
    #[doc(hidden)]
    pub fn tuned_admission(&self) -> Result<String> {
        let Admission([computing, waiting, crowding]) = tune_admission(&self.tuning_scenarios()?);
        Ok(format!("admission:{computing},{waiting},{crowding}"))
    }

    fn tuning_scenarios(&self) -> Result<Vec<Scenario>> {
        const REQUESTS: usize = 40_000;
        const MOST_SEEDS: u64 = 40;
        let config = self.reading_from(&self.data_files());
        let mut scenarios = Vec::new();
        let mut left = REQUESTS;
        for index in 0..MOST_SEEDS {
            let seed = Seed::new(self.seed).split("tuning").index(index).rng().bits();
            for scenario in World::new(&config.with_seed(seed))?.scenarios(&mut Vec::new())? {
                let length = scenario.times.len().min(REQUESTS);
                left = left.saturating_sub(length);
                scenarios.push(scenario.stretch(0, length).with_objective(&self.objective));
            }
            if left == 0 {
                break;
            }
        }
        Ok(scenarios)
    }

    /// Whether every seed meets the same requests, so that no tuning can be apart from them.
    #[doc(hidden)]
    pub fn is_traced(&self) -> bool {
        self.arrivals.file.is_some()
    }

    /// The policy with the least mean response time, if this is one of the systems for which it can be computed.
    #[doc(hidden)]
    pub fn optimum(&self) -> Result<Optimum> {
        let arrivals = &self.arrivals;
        let Some(sizes) = arrivals.exponential.filter(|_| !self.is_traced() && arrivals.bursts.is_none()) else {
            return Err(Error::input("give `arrivals.exponential`, and no `arrivals.file` or `arrivals.bursts`"));
        };
        require!(
            self.is_undisturbed() && !self.has_failures() && self.live.is_none(),
            "leave out `noise`, `exponential`, `latency`, `gather`, `live`, outages and failures"
        );
        require!(self.late.is_run() && self.generator.work.is_none(), "leave out `late` and `generator.work`");
        require!(self.edges.len() == 2, "list two `edges`");
        let scenarios = World::new(self)?.scenarios(&mut Vec::new())?;
        let services = |edge: usize| self.edges[edge].services.len();
        require!(services(0) == 1 && services(1) == 1 && self.services.len() <= 1, "give one service");
        let instance = &scenarios[0].instance;
        let capacity: f64 = instance.edges().iter().map(|edge| edge.work(sizes.mean).recip()).sum();
        let rate = arrivals.load.map(|load| load * capacity).or(arrivals.rate);
        Optimum::new(instance, rate.ok_or_else(|| Error::input("give `arrivals.load` or `arrivals.rate`"))?, sizes.mean)
    }
}
