//! Which of a simulation's keys an episode follows.

use corais_core::{Result, UnusedKeys, require};

use crate::simulator::config::Simulation;

/// The settings that episodes follow, and a warning for each of the others.
pub(super) fn for_episodes(config: &Simulation) -> Result<(Simulation, Vec<String>)> {
    config.check()?;
    config.objective.check_names()?;
    for path in config.files() {
        require!(
            ["-", "/dev/stdin", "/dev/fd/0"].iter().all(|name| path.as_os_str() != *name),
            "{}: standard input brings the commands; give a file, or another pipe",
            path.display()
        );
    }
    let defaults = Simulation::default();
    let mut unused = UnusedKeys::new(config, &defaults);
    unused
        .when(true, &["cases"], "episodes follow the keys outside them; choose one with --case")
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
