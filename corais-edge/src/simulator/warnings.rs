//! The keys of a simulation that the others leave without effect.

use corais_core::{Need, UnusedKeys};

use super::arrival::Arrival;
use super::config::{Outage, Seeds, Simulation};
use super::system::System;

/// Which of a request's choices its trace makes in every row.
#[derive(Clone, Copy, Default)]
pub(super) struct Traced {
    pub source: bool,
    pub destination: bool,
    pub service: bool,
    pub time: bool,
}

pub(super) fn unused_keys(config: &Simulation, traced: Traced, edges: usize) -> Vec<String> {
    let mut unused = UnusedKeys::new(config, &Simulation::default());
    let arrivals = &config.arrivals;
    let has_trace = arrivals.file.is_some();
    let is_listed = !config.edges.is_empty();
    let is_exact = config.noise == 0.0 && !config.exponential;
    arrivals.kind().warn(&mut unused);
    let hardware = [
        "sites.count",
        "sites.file",
        "sites.regions",
        "generator.preset",
        "generator.replicas",
        "generator.intercept",
        "generator.slope",
        "generator.position",
        "generator.power",
        "generator.edge_attributes",
    ];
    let drawn = ["generator.input", "generator.sizes", "generator.output", "generator.tail"];
    let generator = &config.generator;
    unused
        .models("models", &config.models, &config.methods)
        .backend(&config.methods)
        .when(generator.sizes.is_some(), &["generator.input"], "`generator.sizes` gives the inputs")
        .when(true, &["generator.scale"], "`sites.count` and `arrivals.count` give a simulation's size")
        .when(true, &["generator.backlog"], "a simulation starts with empty queues")
        .when(true, &["generator.times", "generator.forbidden"], "only a batch has times for single requests")
        .when(config.transfer_energy.is_some(), &["generator.transfer_energy"], "`transfer_energy` replaces it")
        .when(has_trace && arrivals.work.is_some(), &["generator.work"], "`arrivals.work` gives the work")
        .when(is_listed, &hardware, "`edges` lists the edges")
        .when(
            !is_listed && generator.intercept.and(generator.slope).is_some(),
            &["generator.preset"],
            "`intercept` and `slope` replace it",
        )
        .when(!is_listed && config.sites.file.is_some(), &["generator.position"], "`sites.file` gives the positions")
        .when(is_listed || config.sites.file.is_none(), &["sites.id", "sites.columns"], "no `sites.file` is read")
        .when(config.sites.distances.is_some(), &["generator.position"], "`sites.distances` gives the distances")
        .when(traced.time, &["arrivals.rate", "arrivals.bursts"], "`arrivals.file` gives the times")
        .when(has_trace && !traced.time, &["arrivals.speed"], "`arrivals.file` has no times")
        .when(has_trace, &drawn, "`arrivals.file` gives the requests")
        .when(
            arrivals.load.is_some(),
            &[if traced.time { "arrivals.speed" } else { "arrivals.rate" }],
            "`arrivals.load` sets the pace",
        )
        .when(
            !has_trace && arrivals.pareto.is_some(),
            &["generator.input", "generator.sizes", "generator.tail"],
            "`arrivals.pareto` gives the sizes",
        )
        .when(
            !has_trace && arrivals.exponential.is_some(),
            &["generator.input", "generator.sizes", "generator.tail"],
            "`arrivals.exponential` gives the sizes",
        )
        .when(traced.source, &["generator.hotspot"], "the trace gives every source")
        .when(traced.destination, &["mobility"], "the trace gives every destination")
        .when(edges == 1, &["generator.hotspot", "mobility", "generator.transfer_cost"], "there is only one edge")
        .when(!config.has_failures(), &["heartbeat"], "without `outages` or `failures` nothing is ever missed")
        .when(
            is_exact && config.live.is_none(),
            &["refit"],
            "without `noise` or `exponential` the compute functions are exact already",
        )
        .when(matches!(config.seeds, Some(Seeds::List(_))), &["seed"], "`seeds` lists the seeds");
    for (name, mix) in &config.services {
        if mix.share != 1.0 && (traced.service || config.services.len() == 1) {
            let reason = if traced.service { "the trace gives every service" } else { "there is no other service" };
            unused.add(&format!("services.{name}.share"), reason);
        }
        if mix.coverage != 1.0 && is_listed {
            unused.add(&format!("services.{name}.coverage"), "`edges` says what each edge offers");
        }
    }
    for (index, edge) in config.edges.iter().enumerate().filter(|_| !config.services.is_empty() && !has_trace) {
        for name in edge.services.keys().filter(|name| !config.services.contains_key(*name)) {
            unused
                .add(&format!("edges.{index}.services.{name}"), "`services` leaves it out, so no request asks for it");
        }
    }
    for (index, outage) in config.outages.iter().enumerate() {
        let span = |outage: &Outage| (outage.from, outage.until.unwrap_or(f64::INFINITY));
        let (from, until) = span(outage);
        // Of two that are the same, the later one is named.
        let covers = |(place, other): &(usize, &Outage)| {
            let (begins, ends) = span(other);
            other.edge == outage.edge
                && begins <= from
                && until <= ends
                && (*place < index || span(other) != span(outage))
        };
        if let Some((other, _)) = config.outages.iter().enumerate().find(covers) {
            unused.add(&format!("outages.{index}"), &format!("it lies within `outages.{other}`"));
        }
    }
    for (index, verdict) in config.verdicts.iter().enumerate() {
        if !["", "simulation"].contains(&&verdict.table[..]) {
            unused.add(&format!("verdicts.{index}.table"), "a simulation has one table");
        }
    }
    unused.warnings
}

/// The keys that need a deadline or a power, where nothing has one.
pub(super) fn absent_fields(config: &Simulation, system: &System, arrivals: &[Arrival]) -> Vec<String> {
    let mut unused = UnusedKeys::new(config, &Simulation::default());
    if arrivals.iter().all(|arrival| arrival.needs().get(Need::Deadline).is_none()) {
        let key =
            if config.is_traced() { "name their column as `arrivals.deadline`" } else { "give `generator.deadline`" };
        let reason = format!("no request has a deadline; {key}");
        // A request that is lost is missed, with or without a deadline.
        let of_missed = ["objective.missed", "arrivals.weight", "generator.weight"];
        unused.when(true, &["late"], &reason).when(!config.has_failures(), &of_missed, &reason);
    }
    let has_power = system.edges.iter().flat_map(|edge| edge.services.values()).any(|offer| offer.power > 0.0);
    let is_own = config.objective.own_terms().iter().any(|term| term.name == "energy");
    let is_free = !has_power && system.transfer_energy == 0.0 && !is_own;
    unused.when(is_free, &["objective.energy"], "no service has a `power`, and there is no `transfer_energy`");
    if let Some(keys) = config.arrivals.trace()
        && let Some(column) = keys.true_work.as_ref().filter(|it| !it.contains(" * ") && keys.work.is_none())
        && keys.size_scale != 1.0
    {
        let scale = keys.size_scale;
        unused.warnings.push(format!(
            "`arrivals.size_scale` scales the inputs and not `arrivals.true_work`; for that, write `{scale} * {column}`"
        ));
    }
    unused.warnings
}
