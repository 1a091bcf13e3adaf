//! The ranges that a simulation's keys must lie in.

use corais_core::io::check_version;
use corais_core::{Result, require};

use super::{Failures, MOST_SEEDS, Simulation};

impl Simulation {
    pub(in crate::simulator) fn check(&self) -> Result<()> {
        const LEAST: f64 = 1e-9;
        const MOST: f64 = 1e12;
        check_version(self.version, 1)?;
        require!(!self.methods.is_empty(), "`methods` is empty; give at least one, such as earliest");
        require!(
            self.generator.preset != corais_core::Preset::Varied,
            "generator.preset: `varied` has other ranges for each instance, and a stream is one; give `busy` with your ranges"
        );
        require!(
            self.arrivals.pareto.is_none() || self.arrivals.exponential.is_none(),
            "`arrivals.pareto` and `arrivals.exponential` both give the sizes; leave one out"
        );
        let seeds = self.seeds();
        let bursts = self.arrivals.bursts.unwrap_or_default();
        let distinct = seeds.iter().collect::<std::collections::HashSet<_>>().len();
        require!(
            (1..=MOST_SEEDS).contains(&seeds.len()) && distinct == seeds.len(),
            "seeds: give 1 to {MOST_SEEDS}, each once"
        );
        let mut ranges = vec![
            ("live", self.live.unwrap_or(1.0), 1e-6, 100.0),
            ("duration", self.duration.unwrap_or(1.0), LEAST, MOST),
            ("warmup", self.warmup.unwrap_or(0.0), 0.0, self.duration.unwrap_or(MOST)),
            ("arrivals.load", self.arrivals.load.unwrap_or(1.0), 1e-6, 1e3),
            ("arrivals.bursts.factor", bursts.factor, 1.0, 1e6),
            ("arrivals.bursts.share", bursts.share, 1e-6, 0.999),
            ("arrivals.bursts.requests", bursts.requests, 1.0, 1e9),
            ("arrivals.pareto.shape", self.arrivals.pareto.map_or(2.0, |pareto| pareto.shape), 1.01, 100.0),
            ("arrivals.pareto.scale", self.arrivals.pareto.map_or(1.0, |pareto| pareto.scale), LEAST, MOST),
            ("arrivals.exponential.mean", self.arrivals.exponential.map_or(1.0, |sizes| sizes.mean), LEAST, MOST),
            ("mobility", self.mobility, 0.0, 1.0),
            ("transfer_energy", self.transfer_energy.unwrap_or(0.0), 0.0, MOST),
            ("latency", self.latency, 0.0, MOST),
            ("gather", self.gather, 0.0, MOST),
            ("decision_time", self.decision_time.unwrap_or(0.0), 0.0, MOST),
            ("noise", self.noise, 0.0, 3.0),
            ("heartbeat", self.heartbeat, LEAST, MOST),
            ("arrivals.rate", self.arrivals.rate.unwrap_or(1.0), LEAST, MOST),
            ("arrivals.size_scale", self.arrivals.size_scale, 0.0, MOST),
            ("arrivals.speed", self.arrivals.speed, LEAST, MOST),
        ];
        for mix in self.services.values() {
            ranges
                .extend([("services: share", mix.share, LEAST, MOST), ("services: coverage", mix.coverage, 0.0, 1.0)]);
        }
        for outage in &self.outages {
            ranges.extend([
                ("outages: from", outage.from, 0.0, MOST),
                ("outages: until", outage.until.unwrap_or(MOST), outage.from, MOST),
            ]);
        }
        if let Some(Failures { mean_up, mean_down }) = self.failures {
            ranges.extend([
                ("failures.mean_up", mean_up, self.heartbeat, MOST),
                ("failures.mean_down", mean_down, 0.0, MOST),
            ]);
        }
        for (key, value, least, most) in ranges {
            require!((least..=most).contains(&value), "{key}: {value} is out of range; give {least} to {most}");
        }
        require!(
            !self.has_failures() || 2.0 * self.latency < self.heartbeat,
            "with this latency no poll is answered in time; give a `heartbeat` above twice the `latency`"
        );
        Ok(())
    }
}
