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
mod earliest;
mod error;
mod fit;
mod generator;
mod heuristics;
mod instance;
#[doc(hidden)]
pub mod io;
pub mod limits;
pub mod milp;
mod objective;
mod queues;
mod registry;
mod scheduler;
mod search;
mod seed;
mod suggest;

pub use bound::lower_bound;
pub use error::{Error, Result};
pub use fit::{Fit, fit_compute};
pub use generator::{Generator, GeneratorConfig, Preset, Scale};
pub use instance::{Compute, Edge, Instance, Request, Site, Workload, distance};
pub use objective::{Cost, Load, edge_times, makespan, worst_backlog};
pub use queues::{Job, Queue, Queues};
pub use registry::{MethodCall, MethodInfo, ModelChoice, Registry};
pub use scheduler::{Decision, Schedule, Scheduler, Status, decide};
pub use seed::{Rng, Seed};

// What the other corais crates share. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    budget::parse_duration, earliest::largest_first, objective::CostTable, scheduler::decide_with_bound,
    suggest::unknown_name,
};
