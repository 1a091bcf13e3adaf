//! Means and their intervals.

use std::collections::HashMap;

use corais_core::Seed;
use polars::prelude::*;

use crate::pipeline::Row;

/// What the values of a sample stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Over {
    /// There are many, often skewed, so their interval is a bootstrap.
    #[default]
    Instances,
    /// There are few, each a mean itself, so their interval is Student's.
    Seeds,
}

/// One figure in each repeat of a case. NaN stands for a repeat that has none.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub values: Vec<f64>,
    repeats: Vec<u64>,
    over: Over,
    /// One value, or the same run several times, says nothing of the spread.
    pub is_one_run: bool,
    /// Its interval may reach below zero even if no value does.
    is_difference: bool,
}

/// NaN of nothing.
pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

impl Sample {
    pub fn of(rows: &[&Row], figure: impl Fn(&Row) -> f64) -> Self {
        Self {
            values: rows.iter().map(|row| figure(row)).collect(),
            repeats: rows.iter().map(|row| row.repeat).collect(),
            over: rows.first().map_or(Over::Instances, |row| row.over),
            is_one_run: rows.windows(2).all(|pair| pair[0].identity() == pair[1].identity()),
            is_difference: false,
        }
    }

    fn with_values(&self, values: impl Iterator<Item = (u64, f64)>) -> Self {
        let (repeats, values) = values.unzip();
        Self { repeats, values, ..*self }
    }

    fn entries(&self) -> impl Iterator<Item = (u64, f64)> {
        self.repeats.iter().copied().zip(self.values.iter().copied())
    }

    /// Without the repeats that have no figure.
    pub fn measured(&self) -> Self {
        self.with_values(self.entries().filter(|entry| !entry.1.is_nan()))
    }

    /// Whether there are repeats, and each has a figure.
    pub fn is_whole(&self) -> bool {
        !self.mean().is_nan()
    }

    /// The `difference` to another sample, in each repeat that both have.
    pub fn paired(&self, other: &Self, difference: impl Fn(f64, f64) -> f64) -> Self {
        let others: HashMap<u64, f64> = other.entries().collect();
        let pairs = self.entries().filter_map(|(repeat, own)| Some((repeat, difference(own, *others.get(&repeat)?))));
        Self { is_one_run: self.is_one_run && other.is_one_run, is_difference: true, ..self.with_values(pairs) }
    }

    /// NaN if any repeat has no figure.
    pub fn mean(&self) -> f64 {
        mean(&self.values)
    }

    pub fn deviation(&self) -> Option<f64> {
        Float64Chunked::from_slice("values".into(), &self.values).std(1)
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let values = Float64Chunked::from_slice("values".into(), &self.values);
        values.quantile(share, QuantileMethod::Linear).ok().flatten().unwrap_or(f64::NAN)
    }

    pub fn has_spread(&self) -> bool {
        self.values.len() > 1 && !self.is_one_run
    }

    /// One standard deviation on each side of the mean.
    pub fn spread(&self) -> Option<[f64; 2]> {
        let deviation = self.deviation().filter(|_| self.has_spread() && self.is_whole())?;
        Some([self.mean() - deviation, self.mean() + deviation])
    }

    /// The 95% interval of the mean.
    pub fn interval(&self) -> Option<[f64; 2]> {
        // A bootstrap of fewer is far too narrow: that of two values holds the true mean half of the time.
        const FEWEST_TO_RESAMPLE: usize = 10;
        if !self.has_spread() || !self.is_whole() {
            return None;
        }
        let resamples = self.over == Over::Instances && self.values.len() >= FEWEST_TO_RESAMPLE;
        let [low, high] = if resamples { self.bootstrap() } else { self.student() };
        let can_be_negative = self.is_difference || self.values.iter().any(|value| *value < 0.0);
        Some([if can_be_negative { low } else { low.max(0.0) }, high])
    }

    /// It is seeded, so a report redraws the same.
    fn bootstrap(&self) -> [f64; 2] {
        const RESAMPLES: usize = 2000;
        let count = self.values.len();
        let mut rng = Seed::new(0).split("bootstrap").rng();
        let resample = |_| (0..count).map(|_| self.values[rng.below(count)]).sum::<f64>() / count as f64;
        let mut means: Vec<f64> = (0..RESAMPLES).map(resample).collect();
        means.sort_by(f64::total_cmp);
        [means[RESAMPLES / 40], means[RESAMPLES - 1 - RESAMPLES / 40]]
    }

    fn student(&self) -> [f64; 2] {
        const CRITICAL: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];
        let count = self.values.len();
        let critical = CRITICAL.get(count - 2).copied().unwrap_or(1.96 + 2.65 / (count - 1) as f64);
        let half = critical * self.deviation().unwrap_or(f64::NAN) / (count as f64).sqrt();
        [self.mean() - half, self.mean() + half]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(values: Vec<f64>) -> Sample {
        let repeats = (0..values.len() as u64).collect();
        Sample { values, repeats, over: Over::Instances, is_one_run: false, is_difference: false }
    }

    #[test]
    fn intervals_cover_the_true_mean_about_nineteen_times_in_twenty() {
        let mut rng = Seed::new(1).rng();
        let mut covers = |count: usize| {
            let values = (0..count).map(|_| rng.unit() + rng.unit() + rng.unit()).collect();
            sample(values).interval().is_some_and(|[low, high]| low <= 1.5 && 1.5 <= high)
        };
        assert!((270..297).contains(&(0..300).filter(|_| covers(60)).count()));
        for count in [4, 2] {
            assert!((1860..1940).contains(&(0..2000).filter(|_| covers(count)).count()), "{count} values");
        }
        assert!(!covers(1));
    }

    #[test]
    fn pairing_finds_a_small_steady_difference_under_large_noise() {
        let a = sample((0..50).map(f64::from).collect());
        let b = sample(a.values.iter().map(|value| value + 0.01).collect());
        assert!(b.paired(&a, |b, a| b - a).interval().unwrap()[0] > 0.0);
        assert!(b.interval().unwrap()[0] < a.interval().unwrap()[1]);
    }

    #[test]
    fn an_interval_stops_at_zero_unless_it_is_of_a_difference_or_of_negative_costs() {
        let [low, high] = sample(vec![-3.0, -1.0]).interval().unwrap();
        assert!((low + 14.706).abs() < 1e-9 && (high - 10.706).abs() < 1e-9);
        let times = sample(vec![1.0, 3.0]);
        assert_eq!(times.interval().unwrap()[0], 0.0);
        let [low, high] = times.paired(&sample(vec![0.0; 2]), |a, b| a - b).interval().unwrap();
        assert!((low + 10.706).abs() < 1e-9 && (high - 14.706).abs() < 1e-9);
    }
}
