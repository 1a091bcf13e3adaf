//! The multi-edge scheduling problem and everything about it that needs no neural network.
//!
//! ```
//! use corais_core::{GeneratorConfig, Preset, Registry, Scale, Seed, decide};
//!
//! let generator = GeneratorConfig::new(Preset::Calibrated, Scale::new(10, 5, 100)?).build()?;
//! let instance = generator.instance(Seed::new(1), 0);
//! let search = Registry::classical().build("search:20000")?;
//! let decision = decide(search.as_ref(), &instance, Seed::new(0))?;
//! assert!(decision.makespan.unwrap() >= decision.lower_bound);
//! # Ok::<(), corais_core::Error>(())
//! ```

mod bound;
mod budget;
mod bursts;
mod dispatch;
mod distances;
mod earliest;
mod embedding;
mod error;
mod fit;
mod generator;
mod heuristics;
mod instance;
#[doc(hidden)]
pub mod io;
pub mod limits;
mod map;
mod method;
pub mod milp;
mod objective;
mod queues;
mod ranges;
mod registry;
mod replay;
mod rules;
mod scheduler;
mod search;
mod seed;
mod stream;
mod suggest;
mod unused;

pub use bound::lower_bound;
pub use dispatch::{Board, Prospect};
pub use embedding::distance;
pub use error::{Error, Result};
pub use fit::{Fit, fit_compute};
pub use generator::{Generator, GeneratorConfig, Preset, Scale};
pub use instance::{Compute, Edge, Instance, Request, Site, Workload};
pub use objective::{Cost, Load, edge_times, makespan, worst_backlog};
pub use queues::{Job, Queue, Queues};
pub use registry::{MethodCall, MethodInfo, ModelChoice, Registry};
pub use scheduler::{Decision, ModelId, Schedule, Scheduler, Status, decide};
pub use seed::{Rng, Seed};
pub use stream::{Inbound, Stream, Timeline, Traffic};

// What the other corais crates share. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    budget::parse_duration,
    bursts::{Bursts, arrival_times},
    distances::{Distances, Pairs},
    map::{Map, Spot, is_unplaced, unplaced},
    method::Method,
    objective::{CostTable, largest_first},
    registry::chosen_model,
    replay::{Replay, Scenario},
    rules::Rule,
    scheduler::decide_with_bound,
    suggest::unknown_name,
    unused::{UnusedKeys, model_readers},
};
