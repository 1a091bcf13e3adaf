//! Episodes in step, behind the Gymnasium environments.

use std::sync::{Arc, Mutex, MutexGuard};

use corais_core::environment::{self, Ending, Episode, InstanceSource, PlacementEnvironment, Spaces, Step};
use corais_core::{Error, Instance, REFUSE, Result};
use corais_edge::StreamEnvironment;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use rayon::prelude::*;

use crate::errors::{Outcome, warn};
use crate::instances::{Instances, array};
use crate::settings;
use crate::threads::{each_short, long, pool};

#[pyclass(frozen, module = "corais._native")]
pub struct Environment {
    any: Arc<dyn environment::Environment>,
    stream: Option<Arc<StreamEnvironment>>,
    /// A simulation's keys as JSON, with those of its `base`, so that a pickle does not need its file.
    #[pyo3(get)]
    resolved: String,
}

impl Environment {
    fn of_instances(source: InstanceSource) -> Outcome<Self> {
        Ok(Self { any: Arc::new(PlacementEnvironment::new(source)?), stream: None, resolved: String::new() })
    }
}

#[pymethods]
impl Environment {
    #[staticmethod]
    fn of_stream(py: Python, file: Option<String>, case: Option<String>, changes: String) -> Outcome<Self> {
        let (stream, resolved, warnings) = long(py, move || {
            let mut warnings = Vec::new();
            let config = settings::simulation(file.as_deref(), &changes, &mut warnings)?;
            let stream = StreamEnvironment::new(&config, case.as_deref(), &mut warnings)
                .map_err(|error| error.at(file.as_deref().unwrap_or("settings")))?;
            Ok((Arc::new(stream), serde_json::json!(config).to_string(), warnings))
        })?;
        warn(py, warnings)?;
        Ok(Self { any: stream.clone(), stream: Some(stream), resolved })
    }

    #[staticmethod]
    fn of_generator(py: Python, keys: &str, objective: &str) -> Outcome<Self> {
        let mut warnings = Vec::new();
        let (generator, objective) = (settings::generator(keys, &mut warnings)?.1, settings::objective(objective)?);
        let sample = generator.instance(corais_core::Seed::new(0), 0);
        warn(py, warnings.into_iter().chain(corais_core::objective_warnings(&objective, &[sample])))?;
        Self::of_instances(InstanceSource::Drawn(Box::new(generator), objective))
    }

    #[staticmethod]
    fn of_batch(instances: &Instances) -> Outcome<Self> {
        Self::of_instances(InstanceSource::Listed(instances.0.clone()))
    }

    /// The edges' ids, each column's name and bounds, and the number of actions.
    fn spaces(&self) -> (Vec<String>, Vec<(String, f32, f32)>, usize) {
        let Spaces { edges, features, actions } = self.any.spaces();
        (edges.clone(), features.iter().map(|it| (it.name.clone(), it.bounds[0], it.bounds[1])).collect(), *actions)
    }
}

/// The id of the edge that `policy` gives each request of a line of `--external`, or `None` where it refuses one.
#[pyfunction]
pub fn dispatch(
    py: Python,
    line: &str,
    environment: Option<&Environment>,
    policy: &Bound<PyAny>,
) -> Outcome<Vec<Option<String>>> {
    let instance = Instance::from_json(line)?;
    let choose = |spaces: &Spaces, rows: Vec<f32>, allowed: Vec<i8>| -> Outcome<usize> {
        let observation = array(py, rows, &[spaces.edges.len(), spaces.features.len()])?;
        let action = policy.call1((observation, PyArray1::from_vec(py, allowed)))?.extract::<i64>()?;
        Ok(spaces.check_action(action)?)
    };
    let assignment = StreamEnvironment::dispatch(environment.and_then(|it| it.stream.as_deref()), &instance, choose)?;
    Ok(assignment.into_iter().map(|edge| (edge != REFUSE).then(|| instance.id(edge).to_owned())).collect())
}

/// An episode, with all that is needed to play it again.
struct Running {
    episode: Box<dyn Episode>,
    seed: u64,
    actions: Vec<u32>,
    last_step: Step,
    /// Its current observation, the actions that this allows, and the request that it shows.
    rows: Vec<f32>,
    allowed: Vec<i8>,
    request: Option<usize>,
}

impl Running {
    fn begin(environment: &dyn environment::Environment, seed: u64, actions: &[u32]) -> Result<Self> {
        let spaces = environment.spaces();
        let mut running = Self {
            episode: environment.begin(seed)?,
            seed,
            actions: Vec::new(),
            last_step: Step::default(),
            rows: vec![0.0; spaces.edges.len() * spaces.features.len()],
            allowed: vec![0; spaces.actions],
            request: None,
        };
        running.observe(spaces);
        for action in actions {
            corais_core::require!(
                running.episode.ending().is_none(),
                "the episode is shorter than it was; has a file changed?"
            );
            running.step(spaces, spaces.check_action((*action).into())?)?;
        }
        Ok(running)
    }

    fn step(&mut self, spaces: &Spaces, action: usize) -> Result<()> {
        self.last_step = self.episode.step(action)?;
        self.actions.push(action as u32);
        self.observe(spaces);
        Ok(())
    }

    fn observe(&mut self, spaces: &Spaces) {
        self.rows.fill(0.0);
        self.allowed.fill(0);
        self.request = self.episode.observe(&mut self.rows, &mut self.allowed);
        spaces.clip(&mut self.rows);
    }
}

/// All state is here, and a call changes it wholly or not at all, so Ctrl-C cannot leave an environment in two minds.
#[pyclass(frozen, module = "corais._native")]
pub struct Episodes {
    environment: Arc<dyn environment::Environment>,
    /// Empty before the first reset.
    running: Mutex<Vec<Running>>,
}

impl Episodes {
    /// Waiting for the lock could deadlock, since its holder may be waiting for the GIL.
    fn lock(&self) -> Result<MutexGuard<'_, Vec<Running>>> {
        self.running
            .try_lock()
            .map_err(|_| Error::failed("another thread is using this environment; give each its own"))
    }

    fn begun(&self) -> Result<MutexGuard<'_, Vec<Running>>> {
        let running = self.lock()?;
        if running.is_empty() { Err(Error::failed("no episode has begun; call `reset` first")) } else { Ok(running) }
    }

    fn begin_each(&self, py: Python, histories: &[(u64, Vec<u32>)]) -> Outcome<Vec<Running>> {
        const OPERATIONS_A_RESET: usize = 100_000;
        let begin = |index: usize| Running::begin(&*self.environment, histories[index].0, &histories[index].1);
        each_short(py, histories.len(), OPERATIONS_A_RESET, begin)
    }

    /// The arrays of a reset or a step, and last the indices of the episodes that have ended.
    fn arrays<'py>(&self, py: Python<'py>, running: &[Running]) -> PyResult<Bound<'py, PyTuple>> {
        fn each<'py, T: numpy::Element>(
            py: Python<'py>,
            running: &[Running],
            value: impl Fn(&Running) -> T,
        ) -> Bound<'py, PyArray1<T>> {
            PyArray1::from_vec(py, running.iter().map(value).collect())
        }
        let Spaces { edges, features, actions } = self.environment.spaces();
        let rows: Vec<&[f32]> = running.iter().map(|it| &it.rows[..]).collect();
        let allowed: Vec<&[i8]> = running.iter().map(|it| &it.allowed[..]).collect();
        let ended: Vec<usize> = (0..running.len()).filter(|it| running[*it].episode.ending().is_some()).collect();
        let all = (
            array(py, rows.concat(), &[running.len(), edges.len(), features.len()])?,
            each(py, running, |it| it.last_step.reward),
            each(py, running, |it| it.episode.ending() == Some(Ending::Terminated)),
            each(py, running, |it| it.episode.ending() == Some(Ending::Truncated)),
            array(py, allowed.concat(), &[running.len(), *actions])?,
            each(py, running, |it| it.request.map_or(-1, |request| request as i64)),
            each(py, running, |it| it.last_step.is_fallback),
            each(py, running, |it| it.seed as i64),
            ended,
        );
        all.into_pyobject(py)
    }
}

#[pymethods]
impl Episodes {
    /// Plays each episode from its seed through its actions.
    #[new]
    fn new(py: Python, environment: &Environment, histories: Vec<(u64, Vec<u32>)>) -> Outcome<Self> {
        let episodes = Self { environment: environment.any.clone(), running: Mutex::default() };
        *episodes.lock()? = episodes.begin_each(py, &histories)?;
        Ok(episodes)
    }

    fn histories(&self) -> Outcome<Vec<(u64, Vec<u32>)>> {
        Ok(self.lock()?.iter().map(|it| (it.seed, it.actions.clone())).collect())
    }

    /// Begins an episode for each seed. `None` keeps the episode in that place.
    fn reset<'py>(&self, py: Python<'py>, seeds: Vec<Option<u64>>) -> Outcome<Bound<'py, PyTuple>> {
        let histories: Vec<_> = seeds.iter().flatten().map(|seed| (*seed, Vec::new())).collect();
        let mut running = if histories.len() < seeds.len() { self.begun()? } else { self.lock()? };
        let mut begun = self.begin_each(py, &histories)?.into_iter();
        let mut earlier = std::mem::take(&mut *running).into_iter();
        let keep_or_replace = |seed: &Option<u64>| {
            let kept = earlier.next();
            if seed.is_some() { begun.next() } else { kept }
        };
        *running = seeds.iter().filter_map(keep_or_replace).collect();
        Ok(self.arrays(py, &running)?)
    }

    /// An episode that has ended begins again, with the seed that `next_seed` gives for its index.
    fn step<'py>(
        &self,
        py: Python<'py>,
        actions: PyReadonlyArray1<i64>,
        next_seed: Option<&Bound<PyAny>>,
    ) -> Outcome<Bound<'py, PyTuple>> {
        const QUICK_STEPS_A_THREAD: usize = 16;
        const SLOW_STEPS_A_THREAD: usize = 4;
        let mut guard = self.begun()?;
        let running = &mut guard[..];
        let spaces = self.environment.spaces();
        let actions = actions.as_slice().map_err(Error::failed)?;
        if actions.len() != running.len() {
            let counts = format!("{} actions for {} environments", actions.len(), running.len());
            return Err(Error::input(format!("there are {counts}; give one for each")).into());
        }
        let (mut checked, mut restarts) = (Vec::with_capacity(actions.len()), Vec::new());
        for (index, (own, action)) in running.iter().zip(actions).enumerate() {
            checked.push(own.episode.ending().is_none().then(|| spaces.check_action(*action)).transpose()?);
            if checked[index].is_none() {
                restarts.push(index);
            }
        }
        if !restarts.is_empty() {
            let next_seed = next_seed.ok_or_else(|| Error::failed("the episode is over; call `reset`"))?;
            let history = |index: &usize| Ok((next_seed.call1((*index,))?.extract::<u64>()?, Vec::new()));
            let histories = restarts.iter().map(history).collect::<PyResult<Vec<_>>>()?;
            restarts.iter().zip(self.begin_each(py, &histories)?).for_each(|(index, begun)| running[*index] = begun);
        }

        let step = |(own, action): (&mut Running, &Option<usize>)| {
            action.map_or(Ok(()), |action| Error::catching(|| own.step(spaces, action)))
        };
        let a_thread = if self.environment.has_quick_steps() { QUICK_STEPS_A_THREAD } else { SLOW_STEPS_A_THREAD };
        let stepped = if running.len() < 2 * a_thread {
            running.iter_mut().zip(&checked).try_for_each(step)
        } else {
            let pool = pool()?;
            py.detach(|| {
                pool.install(|| running.par_iter_mut().zip(&checked).with_min_len(a_thread).try_for_each(step))
            })
        };
        // Some episodes have moved on and one has broken down, so all must begin again.
        stepped.inspect_err(|_| guard.clear())?;
        Ok(self.arrays(py, &guard)?)
    }

    fn current<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyTuple>> {
        Ok(self.arrays(py, &self.begun()?)?)
    }

    fn outcome(&self, index: usize) -> Outcome<Vec<(&'static str, f64)>> {
        let running = self.begun()?;
        let ended = running.get(index).filter(|it| it.episode.ending().is_some());
        Ok(ended.map(|it| it.episode.outcome()).unwrap_or_default())
    }
}
