//! CoRaiS in Rust: learned and classical schedulers for multi-edge computing.
//!
//! This package is the command line, and one place to import the libraries from. [`App`] is the
//! command line as a value, to which your own crate can add schedulers, networks, algorithms and metrics.
//!
//! ```
//! use corais::{App, GeneratorConfig, Preset, Scale, Seed, decide};
//!
//! let instance = GeneratorConfig::new(Preset::Calibrated, Scale::new(10, 5, 100)?).build()?.instance(Seed::new(1), 0);
//! let methods = App::new().registry("flex")?;
//! let makespan = |method| decide(methods.build(method)?.as_ref(), &instance, Seed::new(0)).map(|found| found.makespan);
//! assert!(makespan("corais:1000")? < makespan("local")?);
//! # Ok::<(), corais::Error>(())
//! ```

mod app;
mod assets;
mod cli;
mod commands;
mod console;
mod context;

pub use app::App;
pub use corais_core::*;
pub use corais_model::{
    Attention, AutoregressiveNetwork, Batch, DecodingState, DecodingStates, Dense, Network, Parameters, StreamNetwork,
    burn,
};
pub use corais_train::{Algorithm, Reward, Schedules, Shard, StreamCost};
pub use {corais_bench as bench, corais_edge as edge, corais_model as model, corais_train as train};
