//! A simulation as an environment in the caller's own process: `corais/Dispatch-v1` in Python.

use std::sync::Arc;

use corais_core::environment::{Environment, Episode, Feature, Spaces};
use corais_core::{Board, Instance, REFUSE, Result, require, unknown_name};

use super::bounds::bounded_features;
use super::observation::Columns;
use super::replayed::ReplayedEpisode;
use super::settings::{for_episodes, unserved};
use super::simulated::SimulatedEpisode;
use crate::simulator::config::Simulation;
use crate::simulator::world::World;

/// An episode is the run that the simulation makes with its seed. It is played in the light engine of training where
/// that gives the same results, and otherwise in the full simulator.
pub struct StreamEnvironment {
    config: Simulation,
    columns: Arc<Columns>,
    spaces: Spaces,
    is_replayed: bool,
}

impl StreamEnvironment {
    /// Checks the settings. `case` is the label of one of their cases.
    pub fn new(config: &Simulation, case: Option<&str>, warnings: &mut Vec<String>) -> Result<Self> {
        let mut config = config.clone();
        if let Some(label) = case {
            require!(!config.cases.is_empty(), "it has no `cases`; leave out `case`");
            let cases = config.each_case()?;
            let found = cases.iter().find(|(case, _)| case.label == label);
            config = found.ok_or_else(|| unknown_name("case", label, cases.iter().map(|it| &*it.0.label)))?.1.clone();
        }
        let (config, unused) = for_episodes(&config, "`case`")?;
        let world = World::new(&config)?;
        warnings.extend([unused, world.warnings.clone(), unserved(&world.system)].concat());
        let columns = Columns::new(&world);
        let edges: Vec<String> = world.system.edges.iter().map(|edge| edge.id.clone()).collect();
        let actions = edges.len() + usize::from(columns.has_deadlines);
        let spaces = Spaces { edges, features: bounded_features(&columns, &world), actions };
        Ok(Self { config, columns: columns.into(), spaces, is_replayed: world.can_be_replayed() })
    }

    /// The same with every episode in the full simulator, to test the light engine against.
    #[must_use]
    pub fn without_replay(self) -> Self {
        Self { is_replayed: false, ..self }
    }

    /// Places an instance's requests in turn with a policy, which gets an observation and its mask and gives an action.
    /// The observations are those of `environment`. Without one, they have the instance's edges and the nine columns
    /// that every observation has.
    pub fn dispatch<Error: From<corais_core::Error>>(
        environment: Option<&Self>,
        instance: &Instance,
        mut policy: impl FnMut(&Spaces, Vec<f32>, Vec<i8>) -> Result<usize, Error>,
    ) -> Result<Vec<usize>, Error> {
        let plain_columns = Columns::default();
        let plain_spaces = Spaces {
            edges: instance.edges().iter().map(|edge| edge.id.clone()).collect(),
            features: plain_columns.names().iter().map(|name| Feature::amount(name, f64::MAX)).collect(),
            actions: instance.edges().len(),
        };
        let (columns, spaces) = environment.map_or((&plain_columns, &plain_spaces), |it| (&*it.columns, &it.spaces));
        let row_of = |id: &str| {
            let row = spaces.edges.iter().position(|known| known == id);
            row.ok_or_else(|| unknown_name("edge of the environment", id, spaces.edges.iter().map(String::as_str)))
        };
        let rows_of_edges = instance.edges().iter().map(|edge| row_of(&edge.id)).collect::<Result<Vec<_>>>()?;

        let mut board = Board::new(instance);
        let mut assignment = Vec::new();
        for (request, own) in instance.requests().iter().enumerate() {
            let mut rows = vec![0.0; spaces.edges.len() * spaces.features.len()];
            let mut allowed = vec![0; spaces.actions];
            columns.write(&board, request, &rows_of_edges, &mut rows, &mut allowed);
            for edge in (0..rows_of_edges.len()).filter(|edge| !instance.allows(request, *edge)) {
                allowed[rows_of_edges[edge]] = 0;
                rows[rows_of_edges[edge] * spaces.features.len()..][..spaces.features.len()].fill(0.0);
            }
            spaces.clip(&mut rows);
            let action = policy(spaces, rows, allowed.clone())?;
            spaces.check_action(action as i64)?;
            let edge = match rows_of_edges.iter().position(|row| *row == action) {
                _ if allowed[action] == 0 => instance.nearest_allowed(request, own.source),
                edge => edge.unwrap_or(REFUSE),
            };
            board.place(request, edge);
            assignment.push(edge);
        }
        Ok(assignment)
    }
}

impl Environment for StreamEnvironment {
    fn spaces(&self) -> &Spaces {
        &self.spaces
    }

    fn begin(&self, seed: u64) -> Result<Box<dyn Episode>> {
        let mut world = World::new(&self.config.with_seed(seed))?;
        let requests = world.arrivals.len();
        let is_replayed = self.is_replayed && world.can_be_replayed();
        // This one is only looked at. It is the last observation of a stream that is cut off.
        world.arrivals.extend(world.following.take());
        let columns = self.columns.clone();
        Ok(if is_replayed {
            Box::new(ReplayedEpisode::new(&world, requests, columns)?)
        } else {
            Box::new(SimulatedEpisode::new(world, requests, columns)?)
        })
    }

    fn has_quick_steps(&self) -> bool {
        self.is_replayed
    }
}
