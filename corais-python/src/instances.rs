//! The instances behind `corais.Batch`.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use corais_core::io::InstanceFiles;
use corais_core::network_inputs::{ExtraInputs, edge_features, edge_width, request_features, request_width};
use corais_core::{
    Error, Instance, Metrics, Problem, Registry, Result, Scorer, Seed, decide_with_bound, objective_warnings, require,
    score,
};
use numpy::{Element, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors::{Outcome, warn};
use crate::fields::field;
use crate::settings;
use crate::threads::{each_long, each_short, long};

/// The most requests and edges in one batch, and the most numbers in one array. Each takes a few gigabytes.
const MOST_ITEMS: usize = 50_000_000;
const MOST_NUMBERS: usize = 500_000_000;

type Array<'py, T> = Bound<'py, PyArrayDyn<T>>;

pub fn array<'py, T: Element>(py: Python<'py>, values: Vec<T>, shape: &[usize]) -> PyResult<Array<'py, T>> {
    PyArray1::from_vec(py, values).reshape(shape)
}

#[pyclass(frozen, module = "corais._native")]
pub struct Instances(pub Vec<Arc<Instance>>);

impl Instances {
    /// The number of edges and of requests, which must be the same in all.
    fn shape(&self) -> Result<[usize; 2]> {
        let shape = |instance: &Arc<Instance>| [instance.edges().len(), instance.requests().len()];
        let [edges, requests] = self.0.first().map(shape).unwrap_or_default();
        if let Some((index, [other_edges, other_requests])) =
            self.0.iter().map(shape).enumerate().find(|(_, own)| *own != [edges, requests])
        {
            return Err(Error::input(format!(
                "instance 0 has {edges} edges and {requests} requests, and instance {index} has {other_edges} and \
                 {other_requests}, so they make no array; take them one by one, or use `batch.by_shape()`"
            )));
        }
        Ok([edges, requests])
    }

    /// Gives `measure` each schedule of `[instances, samples, requests]`, and joins all the numbers that it adds.
    fn each_schedule(
        &self,
        py: Python,
        assignments: &PyReadonlyArray3<i64>,
        measure: impl Fn(&Instance, &mut Scorer, &[usize], &mut Vec<f64>) -> Result<()> + Sync,
    ) -> Outcome<Vec<f64>> {
        const REQUESTS_A_JOB: usize = 100_000;
        let [edges, requests] = self.shape()?;
        let samples = assignments.shape()[1];
        if assignments.shape() != [self.0.len(), samples, requests] {
            return Err(Error::input(format!(
                "the assignments have the shape {:?}; give [{}, samples, {requests}], for [instances, samples, requests]",
                assignments.shape(),
                self.0.len()
            ))
            .into());
        }
        let all = assignments.as_slice().map_err(Error::failed)?;
        let samples_a_job = (REQUESTS_A_JOB / requests.max(1)).clamp(1, samples.max(1));
        let parts = samples.div_ceil(samples_a_job);
        let job = |job: usize| {
            let (index, first) = (job / parts, job % parts * samples_a_job);
            let instance = &*self.0[index];
            let mut scorer = Scorer::new(instance, samples_a_job * requests);
            let (mut assignment, mut values) = (Vec::new(), Vec::new());
            for sample in first..samples.min(first + samples_a_job) {
                let given = &all[(index * samples + sample) * requests..][..requests];
                assignment.clear();
                assignment.extend(given.iter().map(|edge| usize::try_from(*edge).unwrap_or(usize::MAX)));
                let is_wrong =
                    |request: &usize| assignment[*request] >= edges || !instance.allows(*request, assignment[*request]);
                let needs_a_look = instance.has_times() || assignment.iter().max().is_some_and(|most| *most >= edges);
                if let Some(request) = needs_a_look.then(|| (0..requests).find(is_wrong)).flatten() {
                    let fix = match assignment[request] < edges {
                        true => "that request's `times` forbid it; see `batch.allowed`".to_owned(),
                        false => format!("give an edge from 0 to {}", edges - 1),
                    };
                    let edge = given[request];
                    return Err(Error::input(format!("assignments[{index}, {sample}, {request}] is {edge}; {fix}")));
                }
                measure(instance, &mut scorer, &assignment, &mut values)?;
            }
            Ok(values)
        };
        Ok(each_short(py, self.0.len() * parts, samples_a_job * requests, job)?.concat())
    }
}

#[pymethods]
impl Instances {
    #[staticmethod]
    fn generate(py: Python, keys: &str, count: usize, seed: u64, start: u64) -> Outcome<Self> {
        let mut warnings = Vec::new();
        let (config, generator) = settings::generator(keys, &mut warnings)?;
        warn(py, warnings)?;
        let pairs = if config.times.is_some() || config.forbidden.is_some() { config.scale.edges() } else { 1 };
        let size = config.scale.requests() * pairs + 4 * config.scale.sites();
        if count.saturating_mul(size) > MOST_ITEMS {
            let most = MOST_ITEMS / size;
            return Err(Error::input(format!("count: {count} would not fit in memory; give at most {most}")).into());
        }
        let draw = |index: usize| Ok(Arc::new(generator.instance(Seed::new(seed), start.wrapping_add(index as u64))));
        Ok(Self(each_short(py, count, 10 * size, draw)?))
    }

    #[staticmethod]
    fn load(py: Python, paths: [Option<PathBuf>; 4], amounts: [Option<f64>; 2]) -> Outcome<Self> {
        let ([file, requests, times, distances], [transfer_cost, transfer_energy]) = (paths, amounts);
        let files = InstanceFiles { file, requests, transfer_cost, transfer_energy, times, distances };
        let (instances, warnings) = long(py, move || {
            let mut warnings = Vec::new();
            Ok((files.read(&mut warnings)?, warnings))
        })?;
        warn(py, warnings)?;
        Ok(Self(instances.into_iter().map(Arc::new).collect()))
    }

    #[staticmethod]
    fn parse(py: Python, lines: Vec<String>) -> Outcome<Self> {
        let parse = |index: usize| {
            Instance::from_json(&lines[index]).map(Arc::new).map_err(|error| error.at(format!("instance {index}")))
        };
        Ok(Self(each_short(py, lines.len(), 10 * lines.first().map_or(0, String::len), parse)?))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn select(&self, indices: Vec<usize>) -> Self {
        Self(indices.into_iter().filter_map(|index| self.0.get(index).cloned()).collect())
    }

    fn with_objective(&self, py: Python, json: &str) -> Outcome<Self> {
        let objective = settings::objective(json)?;
        // The caller has asked to replace the instances' own objective, so that is nothing to warn of.
        let instances: Vec<Instance> =
            self.0.iter().map(|it| Instance::clone(it).with_objective(objective.clone())).collect();
        warn(py, objective_warnings(&objective, &instances).into_iter().filter(|_| !instances.is_empty()))?;
        Ok(Self(instances.into_iter().map(Arc::new).collect()))
    }

    fn to_json(&self) -> Vec<String> {
        self.0.iter().map(|instance| instance.to_json()).collect()
    }

    fn shapes(&self) -> Vec<(usize, usize, usize)> {
        self.0.iter().map(|it| (it.positions().len(), it.edges().len(), it.requests().len())).collect()
    }

    fn edge_ids(&self) -> Vec<Vec<String>> {
        self.0.iter().map(|instance| instance.edges().iter().map(|edge| edge.id.clone()).collect()).collect()
    }

    /// The names of the requests' attributes, and those of the edges'.
    fn attribute_names(&self) -> (Vec<&str>, Vec<&str>) {
        let (mut of_requests, mut of_edges) = (BTreeSet::new(), BTreeSet::new());
        for instance in &self.0 {
            let requests = 0..instance.requests().len();
            of_requests.extend(requests.flat_map(|request| instance.attributes(request).iter()).map(|it| it.0));
            of_edges.extend(instance.edges().iter().flat_map(|edge| edge.attributes.iter()).map(|it| it.0));
        }
        (Vec::from_iter(of_requests), Vec::from_iter(of_edges))
    }

    fn field<'py>(&self, py: Python<'py>, name: &str) -> Outcome<Array<'py, f64>> {
        self.shape()?;
        let Some(first) = self.0.first() else { return Ok(array(py, Vec::new(), &[0])?) };
        let edges = self.0.iter().flat_map(|instance| instance.edges());
        let degree = edges.map(|edge| edge.compute.coefficients().len()).fold(2, usize::max);
        let (shape, values) = field(first, name, degree)?;
        let of_instance = |index: usize| {
            require!(
                self.0.len() * values.len() <= MOST_NUMBERS,
                "`{name}` would have over {MOST_NUMBERS} numbers; take fewer instances at a time"
            );
            let (own, values) = field(&self.0[index], name, degree)?;
            require!(own == shape, "the instances differ in their number of sites; use `batch.by_shape()`");
            Ok(values)
        };
        let size = if name == "lower_bound" { MOST_NUMBERS } else { values.len() };
        let all = each_short(py, self.0.len(), size, of_instance)?.concat();
        Ok(array(py, all, &[&[self.0.len()], &shape[..]].concat())?)
    }

    /// The inputs of the edges and of the requests, and each instance's unit of time.
    fn inputs<'py>(
        &self,
        py: Python<'py>,
        derived: bool,
        extra: Vec<String>,
    ) -> Outcome<(Array<'py, f32>, Array<'py, f32>, Array<'py, f64>)> {
        let [edges, requests] = self.shape()?;
        let extra = ExtraInputs::from(extra);
        extra.check()?;
        let of_instance = |index: usize| {
            let problem = [Problem::new(&self.0[index], edges)];
            let features = [edge_features, request_features].map(|features| features(&problem, derived, &extra));
            Ok((features, problem[0].time_unit()))
        };
        let all = each_short(py, self.0.len(), 20 * (edges + requests), of_instance)?;
        let joined = |part: usize, rows: usize, width: usize| {
            let values = all.iter().flat_map(|(features, _)| &features[part]).copied().collect();
            array(py, values, &[all.len(), rows, width + extra.len()])
        };
        let units = array(py, all.iter().map(|(_, unit)| *unit).collect(), &[all.len()])?;
        Ok((joined(0, edges, edge_width(derived))?, joined(1, requests, request_width(derived))?, units))
    }

    fn score<'py>(&self, py: Python<'py>, assignments: PyReadonlyArray3<i64>) -> Outcome<Array<'py, f64>> {
        self.0.iter().try_for_each(|instance| instance.objective().check_names())?;
        let values = self.each_schedule(py, &assignments, |_, scorer, assignment, values| {
            values.push(scorer.value_of(assignment));
            Ok(())
        })?;
        Ok(array(py, values, &assignments.shape()[..2])?)
    }

    /// The names of the metrics, and for each schedule their values and then each request's response time.
    fn measure<'py>(
        &self,
        py: Python<'py>,
        assignments: PyReadonlyArray3<i64>,
    ) -> Outcome<(Vec<&'static str>, Array<'py, f64>)> {
        let values = self.each_schedule(py, &assignments, |instance, _, assignment, values| {
            let score = score(instance, assignment)?;
            values
                .extend(score.metrics.named().map(|(_, value)| value).chain([score.objective]).chain(score.responses));
            Ok(())
        })?;
        let names = [Metrics::NAMES, &["objective"]].concat();
        let shape = assignments.shape();
        let values = array(py, values, &[shape[0], shape[1], names.len() + shape[2]])?;
        Ok((names, values))
    }

    fn solve<'py>(&self, py: Python<'py>, method: &str, seed: u64) -> Outcome<Array<'py, i64>> {
        let [_, requests] = self.shape()?;
        let scheduler = Registry::classical().build(method).map_err(|error| match error.to_string() {
            text if text.starts_with("unknown method") => {
                Error::input(format!("{text}. Networks run in the `corais` program"))
            }
            _ => error,
        })?;
        let ignored = self.0.iter().map(|instance| instance.objective()).filter(|it| !scheduler.follows(it));
        warn(py, ignored.take(1).map(|objective| format!("`{method}` ignores the objective ({objective})")))?;
        let (instances, method) = (self.0.clone(), method.to_owned());
        let solve = move |index: usize| {
            scheduler.settle();
            let decision = decide_with_bound(scheduler.as_ref(), &instances[index], Seed::new(seed), 0.0);
            let unsolved =
                || Error::failed(format!("`{method}` found no schedule; give it more time, or use `search`"));
            decision.and_then(|it| it.assignment.ok_or_else(unsolved)).map_err(|it| it.at(format!("instance {index}")))
        };
        let edges = each_long(py, self.0.len(), solve)?.into_iter().flatten().map(|edge| edge as i64).collect();
        Ok(array(py, edges, &[self.0.len(), requests])?)
    }
}
