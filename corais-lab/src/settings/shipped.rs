//! The experiments, models and datasets that a binary carries.

use corais_bench::Datasets;
use corais_core::Result;
use corais_core::io::Files;
use corais_train::parse_metrics;

use crate::runs::curves::curve;

#[derive(Clone, Copy)]
pub struct Shipped {
    pub experiments: Files,
    pub models: Files,
    /// Each model's metrics.
    pub curves: Files,
    /// Instances with other solvers' answers.
    pub cases: Files,
    /// The stored rows of built-in sweeps.
    pub sweeps: Files,
    /// The references, the stored rows and the paper's figures.
    pub datasets: [&'static str; 3],
}

impl Shipped {
    /// The model that a network's method uses when none is named. A better model gets a new name, so that a
    /// config which names the earlier one keeps its results.
    pub(crate) fn default_model(&self, network: &str) -> Option<&'static str> {
        [format!("{network}-v2"), network.to_owned(), format!("{network}-10-5-100")]
            .iter()
            .find_map(|wanted| self.models.names().find(|name| name == wanted))
    }

    /// The paper's figures alone, which are quick to parse.
    pub(crate) fn paper(&self) -> Result<Datasets> {
        Datasets::parse("", "", self.datasets[2])
    }

    pub(crate) fn datasets(&self) -> Result<Datasets> {
        let mut datasets = Datasets::parse(self.datasets[0], self.datasets[1], self.datasets[2])?;
        self.sweeps.0.iter().try_for_each(|(name, rows)| datasets.add_sweep(name, &String::from_utf8_lossy(rows)))?;
        for (name, rows) in self.curves.0 {
            datasets.add_curve(curve(name, &parse_metrics(&String::from_utf8_lossy(rows))?));
        }
        Ok(datasets)
    }
}
