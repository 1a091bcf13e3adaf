//! Which of a simulation's keys an episode follows.

use corais_core::{Result, UnusedKeys};

use crate::simulator::config::Simulation;
use crate::simulator::system::System;

/// The settings that episodes follow, and a warning for each of the others.
pub(super) fn for_episodes(config: &Simulation, case_option: &str) -> Result<(Simulation, Vec<String>)> {
    config.check()?;
    config.objective.check_names()?;
    let defaults = Simulation::default();
    let mut unused = UnusedKeys::new(config, &defaults);
    unused
        .when(true, &["cases"], &format!("episodes follow the keys outside them; choose one with {case_option}"))
        .when(true, &["seed", "seeds"], "each reset gives its own seed")
        .when(true, &["methods", "models", "backend"], "the steps place the requests")
        .when(true, &["against", "verdicts", "metrics", "figures", "table"], "episodes have no report")
        .when(true, &["per_region", "per_request", "live"], "it is for `corais simulate`");
    let mut warnings = unused.warnings;
    if config.decision_time.is_none() {
        warnings.push("`decision_time` is 0 in an episode, and measured by `corais simulate`; set it for both".into());
    }
    let followed = Simulation {
        decision_time: config.decision_time.or(Some(0.0)),
        cases: defaults.cases,
        seeds: defaults.seeds,
        methods: defaults.methods,
        models: defaults.models,
        backend: defaults.backend,
        verdicts: defaults.verdicts,
        live: defaults.live,
        ..config.reading_from(&config.data_files())
    };
    Ok((followed, warnings))
}

/// A warning for each service that a region lacks.
pub(super) fn unserved(system: &System) -> Vec<String> {
    let warning = |service: &str| {
        let lacks = |region: &usize| {
            let mut edges = system.edges.iter().filter(|edge| edge.region == *region).peekable();
            edges.peek().is_some() && edges.all(|edge| !edge.services.contains_key(service))
        };
        let region = (0..system.regions()).find(lacks)?;
        Some(format!("no edge of region {region} offers `{service}`; requests for it there fail, and are no steps"))
    };
    system.services.iter().filter_map(|(service, _)| warning(service)).collect()
}
