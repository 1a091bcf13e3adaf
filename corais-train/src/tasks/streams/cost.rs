//! What a stream network is trained to lower.

use std::sync::Arc;

use corais_core::{Error, Instance, Result, Served, unknown_name};

/// The cost of one request of a stream. Training lowers the mean of these.
pub trait StreamCost: Send + Sync {
    /// A finite number from 0; lower is better. It is also asked what other response times would have cost.
    fn cost(&self, served: &Served) -> f64;
}

impl<F: Fn(&Served) -> f64 + Send + Sync> StreamCost for F {
    fn cost(&self, served: &Served) -> f64 {
        self(served)
    }
}

pub(super) enum Cost {
    Mean,
    Tail,
    MeanAndTail,
    Own(Arc<dyn StreamCost>),
}

/// A cost, with what it needs to know of one world.
pub(super) struct Tariff<'a> {
    cost: &'a Cost,
    instance: &'a Instance,
    /// A response time above this is in the tail.
    late: f64,
    /// What each second beyond that costs.
    fine: f64,
    /// The most seconds that are fined.
    most: f64,
}

impl Cost {
    pub fn named(name: &str, own: &[(String, Arc<dyn StreamCost>)]) -> Result<Self> {
        if let Some((_, cost)) = own.iter().find(|cost| cost.0 == name) {
            return Ok(Self::Own(cost.clone()));
        }
        match name {
            // The key's default means nothing for a stream.
            "mean-response" | "makespan" => Ok(Self::Mean),
            "tail-response" => Ok(Self::Tail),
            "mean-and-tail" => Ok(Self::MeanAndTail),
            _ => {
                let names =
                    own.iter().map(|cost| &cost.0[..]).chain(["mean-response", "tail-response", "mean-and-tail"]);
                Err(unknown_name("reward for streams", name, names).at("train.reward"))
            }
        }
    }

    /// For a world with these response times under the network, and under the rule that it is compared with.
    pub fn tariff<'a>(&'a self, instance: &'a Instance, responses: &[f64], of_rule: &[f64]) -> Tariff<'a> {
        let tariff = Tariff { cost: self, instance, late: f64::INFINITY, fine: 0.0, most: f64::INFINITY };
        match self {
            Self::Mean | Self::Own(_) => tariff,
            // The mean excess over a high quantile is the conditional value at risk. The 99th percentile alone
            // would rest on too few requests.
            Self::Tail => Tariff { late: quantile(responses, 0.97), fine: 10.0, ..tariff },
            Self::MeanAndTail => {
                // Two servers lower the mean only by making large requests wait, so the fine rises from 0 there.
                let replicas: f64 = instance.edges().iter().map(|edge| f64::from(edge.replicas)).sum();
                let share = ((replicas - 2.0) / 6.0).clamp(0.0, 1.0);
                // Where the tail is well under the rule's, only the mean counts.
                let over_rule = quantile(responses, 0.99) / quantile(of_rule, 0.99).max(f64::MIN_POSITIVE);
                let fine = share * (15.0 * (over_rule - 0.95)).clamp(0.0, 3.0);
                let late = quantile(of_rule, 0.97);
                // How late the very last requests are does not change the 99th percentile.
                Tariff { late, fine, most: 1.2 * quantile(of_rule, 0.99) - late, ..tariff }
            }
        }
    }
}

impl Tariff<'_> {
    /// What training charges a request.
    pub fn charge(&self, request: usize, edge: usize, response: f64) -> f64 {
        let fine = self.fine * (response - self.late).clamp(0.0, self.most);
        match self.cost {
            Cost::Mean => response,
            Cost::Tail => 0.1 * response + fine,
            Cost::MeanAndTail => response + fine,
            Cost::Own(own) => own.cost(&Served::new(self.instance, request, edge, response)),
        }
    }

    /// The same for each request of one or more episodes, which stand one after another.
    pub fn charges(&self, assignment: &[usize], responses: &[f64]) -> Vec<f64> {
        let requests = (0..self.instance.requests().len()).cycle();
        let served = requests.zip(assignment).zip(responses);
        served.map(|((request, edge), response)| self.charge(request, *edge, *response)).collect()
    }

    /// The figure that is reported for them.
    pub fn figure(&self, assignment: &[usize], responses: &[f64]) -> Result<f64> {
        if let Cost::Tail = self.cost {
            return Ok(quantile(responses, 0.99));
        }
        let charges = self.charges(assignment, responses);
        match charges.iter().find(|charge| !(0.0..f64::INFINITY).contains(*charge)) {
            Some(charge) => Err(Error::input(format!(
                "train.reward: it gave a request the cost {charge}; give finite costs from 0"
            ))),
            None => Ok(charges.iter().sum::<f64>() / charges.len() as f64),
        }
    }
}

fn quantile(values: &[f64], share: f64) -> f64 {
    *values.to_vec().select_nth_unstable_by(((values.len() - 1) as f64 * share) as usize, f64::total_cmp).1
}
