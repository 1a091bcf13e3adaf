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

mod error;
pub mod limits;
mod seed;
mod spelling;

/// How far apart two edges are.
mod distances {
    pub mod map;
    pub mod measured;
    pub mod plane;
}

/// An instance, and what a schedule of it costs.
mod problem {
    pub mod attributes;
    pub mod cost_table;
    pub mod edge;
    mod hash;
    pub mod history;
    pub mod instance;
    pub mod lower_bound;
    pub mod objective;
    pub mod request;
    pub mod stream_state;
    pub mod times;
    pub mod traffic;
}

/// Metrics beyond the makespan, and the objectives that weigh them.
mod scoring {
    mod burst;
    pub mod metrics;
    pub mod objective;
    pub mod partial;
    pub mod scorer;
}

/// The paper's state evaluation: an edge's backlog from its queues, and its speed from its history.
mod edge_state {
    pub mod compute_fit;
    pub mod queues;
}

/// Random instances and arrivals.
mod generator {
    pub mod arrival_times;
    pub mod instances;
    mod optional_fields;
    pub mod presets;
    pub mod scale;
}

/// Requests that arrive one by one: what each would meet, and how a whole stream plays out.
mod stream {
    pub mod board;
    pub mod forecast;
    pub mod replay;
    pub mod scenario;
    pub mod situation;
}

/// The schedulers. A new one is a file in `batch` or `stream`, and a line in `registry`.
mod methods {
    pub mod batch {
        pub mod earliest_finish;
        mod first_schedule;
        pub mod genetic;
        pub mod list_heuristics;
        pub mod milp;
        pub mod paper_baselines;
        mod population;
        pub mod search;
        pub mod swarm;
    }
    pub mod budget;
    pub mod entry;
    pub mod method_string;
    pub mod registry;
    pub mod scheduler;
    pub mod stream {
        pub mod admission;
        pub mod lookahead;
        pub mod optimum;
        pub mod round_robin;
        pub mod rules;
        pub mod tuning;
    }
}

/// What a config says about its report. Experiments, simulations and sweeps share these keys.
mod reporting {
    pub mod figure_config;
    pub mod metric;
    pub mod table_style;
    pub mod text;
    pub mod verdict;
}

#[doc(hidden)]
pub mod environment;
#[doc(hidden)]
pub mod io;
#[doc(hidden)]
pub mod network_inputs;

use error::{At, invalid};

pub use distances::plane::distance;
pub use edge_state::compute_fit::{Fit, fit_compute};
pub use edge_state::queues::{Job, Queue, Queues};
pub use error::{Error, Result};
pub use generator::instances::{Generator, GeneratorConfig};
pub use generator::presets::Preset;
pub use generator::scale::Scale;
pub use methods::batch::milp;
pub use methods::registry::{MethodCall, MethodInfo, ModelChoice, Registry};
pub use methods::scheduler::{Decision, ModelId, REFUSE, Schedule, Scheduler, Status, decide};
pub use network_inputs::problem::Problem;
pub use problem::attributes::Attributes;
pub use problem::edge::{Compute, Edge, Site, Workload};
pub use problem::instance::Instance;
pub use problem::lower_bound::lower_bound;
pub use problem::objective::{Cost, Load, edge_times, makespan, worst_backlog};
pub use problem::request::Request;
pub use problem::stream_state::{Inbound, Stream, Timeline};
pub use problem::traffic::Traffic;
pub use reporting::metric::{Metric, Served};
pub use scoring::metrics::Metrics;
pub use scoring::objective::Objective;
pub use scoring::scorer::{Score, score};
pub use seed::{Rng, Seed};
pub use stream::board::{Board, Prospect};
pub use stream::forecast::Forecast;
pub use stream::situation::Situation;

// What the other corais crates share. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    distances::map::{Map, Spot, is_unplaced, unplaced},
    distances::measured::{Distances, Pairs},
    generator::arrival_times::{Bursts, arrival_times},
    io::document::keys_without_effect::{UnusedKeys, model_readers},
    methods::budget::parse_duration,
    methods::entry::{MethodEntry, method_list},
    methods::method_string::Method,
    methods::registry::chosen_model,
    methods::scheduler::decide_with_bound,
    methods::stream::tuning::{tune, tune_admission},
    methods::stream::{admission::Admission, lookahead::Lookahead, optimum::Optimum, rules::Rule},
    problem::cost_table::{CostTable, largest_first},
    problem::edge::is_zero,
    problem::history::History,
    problem::request::{Need, Needs},
    problem::stream_state::Late,
    reporting::figure_config::{FigureConfig, FigureKind},
    reporting::metric::{Formula, MetricName},
    reporting::table_style::{Bold, LatexLabel, TableStyle},
    reporting::text::Text,
    reporting::verdict::Verdict,
    scoring::metrics::{Totals, is_missed, p99_response},
    scoring::objective::{OwnTerm, objective_warnings},
    scoring::scorer::Scorer,
    spelling::unknown_name,
    stream::replay::Replay,
    stream::scenario::{Disturbance, Scenario, TrueQueue},
};
