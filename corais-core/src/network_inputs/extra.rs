//! The optional fields as inputs of a batch network, for the key `model.inputs`.
//!
//! Stored models depend on how each is scaled: another scaling needs another name.

use serde::{Deserialize, Serialize};

use super::problem::{Problem, feature};
use crate::{Result, require};

/// Names of fields: `work`, `deadline`, `weight`, `times` and `power`. Any other name is that of an attribute,
/// which a network gets unchanged, from requests and from edges, and as 0 where there is none.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<String>", into = "Vec<String>")]
pub struct ExtraInputs(Vec<Input>);

#[derive(Clone, Debug, PartialEq)]
enum Input {
    Work,
    Deadline,
    Weight,
    Times,
    Power,
    Attribute(String),
}

const BUILT_IN: [(&str, Input); 5] = [
    ("work", Input::Work),
    ("deadline", Input::Deadline),
    ("weight", Input::Weight),
    ("times", Input::Times),
    ("power", Input::Power),
];

impl From<Vec<String>> for ExtraInputs {
    fn from(names: Vec<String>) -> Self {
        let input =
            |name: String| BUILT_IN.into_iter().find(|it| it.0 == name).map_or(Input::Attribute(name), |it| it.1);
        Self(names.into_iter().map(input).collect())
    }
}

impl From<ExtraInputs> for Vec<String> {
    fn from(inputs: ExtraInputs) -> Self {
        let name = |input: Input| match input {
            Input::Attribute(name) => name,
            _ => BUILT_IN.iter().filter(|it| it.1 == input).map(|it| it.0).collect(),
        };
        inputs.0.into_iter().map(name).collect()
    }
}

impl ExtraInputs {
    /// Each name adds so many numbers to a request, to an edge and to a pair of them.
    const NUMBERS: usize = 2;

    /// Whether it names no field.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many numbers they add to a row.
    pub fn len(&self) -> usize {
        Self::NUMBERS * self.0.len()
    }

    /// Refuses too many names, and one that appears twice.
    pub fn check(&self) -> Result<()> {
        require!(self.0.len() <= 64, "inputs: {} names are over the limit; give at most 64", self.0.len());
        let is_first = |(place, input)| !self.0[..place].contains(input);
        require!(self.0.iter().enumerate().all(is_first), "inputs: a name appears twice; give each once");
        Ok(())
    }

    /// The inputs for one instance.
    pub fn of<'a>(&'a self, problem: &'a Problem<'a>) -> Scaled<'a> {
        let instance = problem.instance();
        let requests = if self.is_empty() { &[] } else { instance.requests() };
        let mean = |term: &dyn Fn(usize) -> f64| (0..requests.len()).map(term).sum::<f64>() / requests.len() as f64;
        // Requests take the edges in turn, which stands for all pairs.
        let some_edge = |request: usize| instance.nearest_allowed(request, request % instance.edges().len());
        let weights = instance.objective().batch_weights();
        let mean_energy = mean(&|request| instance.energy(request, some_edge(request))).max(1e-100);
        let times = (weights.makespan + weights.mean_response + weights.p99_response) * problem.time_unit();
        Scaled {
            inputs: &self.0,
            problem,
            mean_work: mean(&|request| requests[request].work()).max(1e-100),
            mean_weight: mean(&|request| requests[request].weight()).max(1e-100),
            mean_energy,
            energy_share: weights.energy * mean_energy
                / (weights.energy * mean_energy + weights.missed + times).max(1e-100),
        }
    }
}

/// The inputs of one instance, with the means that take the user's units out of them.
pub struct Scaled<'a> {
    inputs: &'a [Input],
    problem: &'a Problem<'a>,
    mean_work: f64,
    mean_weight: f64,
    mean_energy: f64,
    /// About how much of the objective is energy. A network can so follow other weights than those of its training.
    energy_share: f64,
}

impl Scaled<'_> {
    fn add(&self, row: &mut Vec<f32>, numbers: impl Fn(&Input) -> [f64; ExtraInputs::NUMBERS]) {
        for input in self.inputs {
            let is_attribute = matches!(input, Input::Attribute(_));
            row.extend(numbers(input).map(|number| if is_attribute { number as f32 } else { feature(number) }));
        }
    }

    /// The deadline, in the instance's own unit of time. A far one is as good as none.
    fn deadline(&self, request: usize) -> f64 {
        (self.problem.instance().requests()[request].needs.time_allowed() / self.problem.time_unit()).min(2.0)
    }

    /// Adds a request's numbers to its row.
    #[inline]
    pub fn add_request(&self, request: usize, row: &mut Vec<f32>) {
        self.add(row, |input| self.of_request(input, request));
    }

    fn of_request(&self, input: &Input, request: usize) -> [f64; 2] {
        let instance = self.problem.instance();
        let own = &instance.requests()[request];
        let with_logarithm = |ratio: f64| [ratio - 1.0, (ratio + 0.05).ln()];
        match input {
            Input::Work => with_logarithm(own.work() / self.mean_work),
            Input::Deadline => with_logarithm(2.0 * self.deadline(request)),
            Input::Weight => with_logarithm(own.weight() / self.mean_weight),
            Input::Times => {
                let relative = |edge: usize| instance.cost(request, edge).work() / self.problem.mean_work[edge];
                let allowed = instance.allowed_edges(request);
                let share = allowed.clone().count() as f64 / instance.edges().len() as f64;
                [(allowed.map(relative).fold(f64::INFINITY, f64::min) + 0.05).ln(), 2.0 * share - 1.0]
            }
            Input::Power => {
                [instance.energy(request, own.source) / self.mean_energy - 1.0, 4.0 * self.energy_share - 1.0]
            }
            Input::Attribute(name) => given(instance.attributes(request).get(name)),
        }
    }

    /// Adds an edge's numbers to its row.
    #[inline]
    pub fn add_edge(&self, edge: usize, row: &mut Vec<f32>) {
        let instance = self.problem.instance();
        let server = &instance.edges()[edge];
        let time = self.problem.mean_work[edge] * f64::from(server.replicas);
        self.add(row, |input| match input {
            // Unlike the makespan, a response time depends on how long one replica takes.
            Input::Work | Input::Deadline | Input::Times => {
                [(time / self.problem.time_unit()).ln() + 2.0, f64::from(server.replicas).ln()]
            }
            Input::Weight => [0.0; 2],
            Input::Power => self.energy(server.power * time, self.mean_energy),
            Input::Attribute(name) => given(server.attributes.get(name)),
        });
    }

    /// An energy against what is usual, and what that difference means for the objective.
    fn energy(&self, energy: f64, usual: f64) -> [f64; 2] {
        let excess = (energy - usual) / self.mean_energy;
        [2.0 * excess, 8.0 * self.energy_share * excess]
    }

    /// Adds the numbers of a request on an edge to their row.
    #[inline]
    pub fn add_pair(&self, request: usize, edge: usize, row: &mut Vec<f32>) {
        let instance = self.problem.instance();
        self.add(row, |input| match input {
            Input::Deadline => {
                // The time that it can wait there, once its data has landed.
                let cost = instance.cost(request, edge);
                let alone = (cost.arrival + instance.time(request, edge) + cost.delivery) / self.problem.time_unit();
                let slack = self.deadline(request) - alone;
                [4.0 * slack - 1.0, if slack < 0.0 { -2.0 } else { 0.5 }]
            }
            Input::Times => [f64::from(!instance.allows(request, edge)), self.of_request(input, request)[0]],
            Input::Power => {
                let usual = self.mean_energy * instance.requests()[request].work() / self.mean_work;
                self.energy(instance.energy(request, edge), usual)
            }
            Input::Work | Input::Weight | Input::Attribute(_) => self.of_request(input, request),
        });
    }
}

/// An attribute's value, and whether it is given.
fn given(value: Option<f64>) -> [f64; 2] {
    [value.unwrap_or(0.0), f64::from(value.is_some())]
}
