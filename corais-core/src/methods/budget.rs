//! How long a method may run.

use std::time::{Duration, Instant};

use crate::{Result, invalid};

/// Reads a time such as `10ms`, `0.5s`, `200us` or `2min`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    const LONGEST: f64 = 30.0 * 86_400.0;
    [("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("min", 60.0)]
        .iter()
        .find_map(|(unit, seconds)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * seconds))
        .filter(|seconds| *seconds > 0.0 && *seconds <= LONGEST)
        .map(Duration::from_secs_f64)
        .ok_or_else(|| {
            invalid!("`{text}` is not a time; give one above 0 and up to 30 days, in us, ms, s or min, as in 10ms")
        })
}

/// A time, or a number of steps for a repeatable run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    Time(Duration),
    Steps(u64),
}

impl Budget {
    pub fn parse(argument: Option<&str>) -> Result<Self> {
        let text =
            argument.ok_or_else(|| invalid!("give a time or a number of steps after a colon, as in `search:10ms`"))?;
        let budget = text.parse().map(Self::Steps).or_else(|_| parse_duration(text).map(Self::Time));
        budget.map_err(|error| invalid!("{error}, or a whole number of steps"))
    }

    pub fn start(self) -> Meter {
        Meter { budget: self, start: Instant::now() }
    }
}

/// A budget that is being spent.
#[derive(Clone, Copy)]
pub(crate) struct Meter {
    budget: Budget,
    start: Instant,
}

impl Meter {
    /// The share that is gone after `steps`.
    pub fn spent(&self, steps: u64) -> f64 {
        match self.budget {
            Budget::Time(limit) => self.start.elapsed().as_secs_f64() / limit.as_secs_f64().max(1e-9),
            Budget::Steps(0) => 1.0,
            Budget::Steps(limit) => steps as f64 / limit as f64,
        }
    }

    /// What is left before the first step, as a budget that starts now.
    pub fn rest(&self) -> Self {
        match self.budget {
            Budget::Time(limit) => Budget::Time(limit.saturating_sub(self.start.elapsed())).start(),
            steps => steps.start(),
        }
    }
}
