//! Instances from any of the sets of files that can describe them.

use std::path::PathBuf;

use super::instance_csv::read_instance_csv;
use super::instance_file::{Matrices, read_instances};
use super::{DistanceSource, TimeMatrix};
use crate::{Instance, Result, require};

/// The fields have the names of the flags of `corais solve`.
#[derive(Clone, Debug, Default)]
pub struct InstanceFiles {
    /// Instances as JSON or YAML; with `requests`, a CSV file of edges.
    pub file: Option<PathBuf>,
    /// A CSV file of requests.
    pub requests: Option<PathBuf>,
    /// For CSV files, which have no place for it.
    pub transfer_cost: Option<f64>,
    /// Likewise.
    pub transfer_energy: Option<f64>,
    /// A matrix of each request's time on each edge.
    pub times: Option<PathBuf>,
    /// A matrix of measured distances.
    pub distances: Option<PathBuf>,
}

impl InstanceFiles {
    /// Every instance that the files hold.
    pub fn read(&self, warnings: &mut Vec<String>) -> Result<Vec<Instance>> {
        require!(
            self.file.is_some() || (self.times.is_some() && self.requests.is_none() && self.distances.is_none()),
            "give a file of instances or of edges; only a matrix of `times` can stand alone"
        );
        require!(
            self.requests.is_some() == self.transfer_cost.is_some(),
            "a CSV file of `requests` and `transfer_cost` go together; give both, or neither"
        );
        require!(
            self.requests.is_some() || self.transfer_energy.is_none(),
            "`transfer_energy` is for CSV files; write it in the instance itself"
        );
        let matrix = self.distances.clone().map(|path| DistanceSource::File(path).open(warnings)).transpose()?;
        let times = self.times.as_deref().map(TimeMatrix::read).transpose()?;
        let matrices = Matrices { distances: matrix.as_ref(), times: times.as_ref() };
        let all = match (&self.file, self.requests.as_ref().zip(self.transfer_cost)) {
            (Some(edges), Some((requests, cost))) => {
                let (instance, notes) = read_instance_csv(edges, requests, cost, matrices)?;
                warnings.extend(notes);
                vec![instance.with_transfer_energy(self.transfer_energy.unwrap_or(0.0))?]
            }
            (Some(file), None) => read_instances(file, matrices, warnings)?,
            (None, _) => times.iter().map(|times| times.to_instance(warnings)).collect::<Result<_>>()?,
        };
        warnings.extend(all.iter().find_map(|one| one.map().warning()));
        Ok(all)
    }
}
