//! A simulation under each of its cases, seeds and methods.

mod figures;
mod rows;
mod tables;

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use corais_bench::RunOptions;
use corais_bench::parts::{Report, Section, model_read};
use corais_core::io::{Document, file_sha256, without_private_paths};
use corais_core::{Error, Registry, Result, require, unknown_name};
use corais_edge::{Case, Client, Outcome, Simulation, World};
use serde_json::{Value, json};

use super::cluster::{Cluster, Staging};
use super::record::{Record, claim};
use crate::catalogue::Catalogue;
use crate::monitor::Monitor;
use rows::Results;
pub(crate) use rows::Row;

pub(crate) const FILE: &str = "simulation.json";

/// Each case with its own settings, checked.
pub(crate) fn cases(config: &Simulation, monitor: &mut dyn Monitor) -> Result<Vec<(Case, Simulation)>> {
    if let Some(method) = config.against.as_ref().filter(|method| !config.methods.contains(method)) {
        monitor.warn(&format!(
            "`against` has no effect: {}",
            unknown_name("method", method, config.methods.iter().map(String::as_str))
        ));
    }
    let mut cases: Vec<(Case, Simulation)> = Vec::new();
    for (index, case) in config.cases.iter().cloned().chain(config.cases.is_empty().then(Case::default)).enumerate() {
        let mut document = Document::parse(&format!("cases.{index}"), &json!(config).to_string())?;
        for (key, value) in &case.set {
            require!(
                !["cases", "against", "backend"].contains(&&**key),
                "cases.{index}: `{key}` holds for all cases; set it outside them"
            );
            document.set(key, value.clone()).map_err(|error| error.at(format!("cases.{index}")))?;
        }
        let described = || case.set.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(", ");
        let label = if case.label.is_empty() { described() } else { case.label.clone() };
        require!(
            cases.iter().all(|other| other.0.label != label),
            "cases: the label `{label}` appears twice; give each its own"
        );
        let own: Simulation = if case.set.is_empty() { config.clone() } else { document.typed()? };
        let world = World::new(&own)
            .map_err(|error| if config.cases.is_empty() { error } else { error.at(format!("cases.{index}")) })?;
        own.live.map(|scale| world.live_settings(scale, 1.0)).transpose()?;
        monitor.warn_all(&world.warnings);
        cases.push((Case { label, ..case }, own));
    }
    Ok(cases)
}

/// The SHA-256 of each data file that the cases read.
fn file_hashes(cases: &[(Case, Simulation)]) -> Result<Value> {
    let files: std::collections::BTreeSet<&PathBuf> =
        cases.iter().flat_map(|case| case.1.files()).filter(|path| path.is_file()).collect();
    files.into_iter().map(|path| Ok((path.display().to_string(), file_sha256(path)?))).collect()
}

pub fn run(
    catalogue: &Catalogue,
    config: &Simulation,
    origin: &str,
    out: &Path,
    options: &RunOptions,
    monitor: &mut dyn Monitor,
) -> Result<Report> {
    let (registry, stop) = (catalogue.registry(&config.backend)?, monitor.stop_flag());
    let cases = cases(config, monitor).map_err(|error| error.at(origin))?;
    let build = |own: &Simulation| {
        own.methods.iter().map(|method| registry.build_with(method, &own.models)).collect::<Result<Vec<_>>>()
    };
    let schedulers =
        cases.iter().map(|case| build(&case.1)).collect::<Result<Vec<_>>>().map_err(|error| error.at(origin))?;
    let (_lock, mut record) = (claim(out, options)?, Record::<_, Row>::new(config.clone()));
    record.provenance["files"] = file_hashes(&cases)?;
    let total = cases.iter().map(|(_, own)| own.seeds().len() * own.methods.len()).sum::<usize>();
    let mut saved = std::time::Instant::now();
    for ((case, own), schedulers) in cases.iter().zip(&schedulers) {
        for seed in own.seeds() {
            let world = World::new(&own.with_seed(seed))?;
            for (method, scheduler) in own.methods.iter().zip(schedulers) {
                monitor.progress(
                    record.rows.len() as u64,
                    total as u64,
                    format!("simulating {method} {}", case.label).trim_end(),
                );
                let played = || {
                    Ok((
                        world.run(scheduler.as_ref())?,
                        own.live
                            .map(|scale| play(&world, own, method, &catalogue.flags(&[method]), scale, monitor))
                            .transpose()?,
                    ))
                };
                let (outcome, live) =
                    played().or_else(|error: Error| record.write(&out.join(FILE), "simulation").and(Err(error)))?;
                let (model, case, method) =
                    (model_read(scheduler.as_ref(), method, &own.models), case.clone(), method.clone());
                record.rows.push(Row {
                    method,
                    case: case.label,
                    group: case.group,
                    draw: case.draw,
                    seed: Some(seed),
                    load: own.load(),
                    model,
                    outcome,
                    live,
                });
                let is_stopped = stop.load(Ordering::Relaxed);
                if is_stopped || record.rows.len() == total || saved.elapsed().as_secs() > 2 {
                    record.write(&out.join(FILE), "simulation")?;
                    saved = std::time::Instant::now();
                }
                if is_stopped {
                    return Err(Error::failed("interrupted; `corais report` draws the rows that are done"));
                }
            }
        }
    }
    report(&record).and_then(|report| report.write(out).map(|()| report))
}

/// The same requests through real processes. Only their response times are measured.
fn play(
    world: &World,
    config: &Simulation,
    method: &str,
    flags: &[String],
    time_scale: f64,
    monitor: &dyn Monitor,
) -> Result<Outcome> {
    const LARGEST_BYTES: f64 = 2e5;
    let largest = world.arrivals.iter().flat_map(|arrival| arrival.sizes).fold(1e-3, f64::max);
    let size_unit = (LARGEST_BYTES / largest).clamp(1e-3, 1e9);
    let cluster = Cluster::of(
        world,
        &Staging {
            flags,
            method,
            models: &config.models,
            backend: &config.backend,
            time_scale,
            size_unit,
            refit: config.refits(),
        },
    )?;
    let seconds = Client::stream(&cluster.edges, &world.arrivals, size_unit, time_scale, &monitor.stop_flag())?;
    let counted = seconds.iter().zip(&world.arrivals).filter(|(_, arrival)| config.counts(arrival.time));
    Ok(Outcome::default().with_responses(counted.map(|(seconds, _)| seconds / time_scale).collect()))
}

pub(crate) fn read(folder: &Path) -> Result<Record<Simulation, Row>> {
    Record::read(&folder.join(FILE))
}

/// Refuses a finished folder whose rows came from other models or files.
pub(crate) fn check_folder(
    registry: &Registry,
    config: &Simulation,
    out: &Path,
    monitor: &mut dyn Monitor,
) -> Result<()> {
    let (record, cases) = (read(out)?, cases(config, monitor)?);
    let refuse =
        |change: String| Error::input(format!("{}: {change}. Put it back, or choose another --out", out.display()));
    for (path, hash) in file_hashes(&cases)?.as_object().into_iter().flatten() {
        if record.provenance["files"].get(path).is_some_and(|old| old != hash) {
            return Err(refuse(format!("{path} has changed")));
        }
    }
    for (row, old) in record.rows.iter().filter_map(|row| Some((row, row.model.as_ref()?))) {
        let Some((_, own)) = cases.iter().find(|case| case.0.label == row.case) else { continue };
        let new = model_read(registry.build_with(&row.method, &own.models)?.as_ref(), &row.method, &own.models);
        if let Some(new) = new.filter(|new| new.sha256 != old.sha256) {
            return Err(refuse(format!("the model of `{}` was {old} and is now {new}", row.method)));
        }
    }
    Ok(())
}

/// Several runs stand side by side, each method with its folder's name.
pub(crate) fn redraw(folders: &[&PathBuf]) -> Result<Report> {
    let mut records = folders.iter().map(|folder| read(folder)).collect::<Result<Vec<_>>>()?;
    if records.len() > 1 {
        let (mut rows, mut sources) = (Vec::new(), serde_json::Map::new());
        for (index, (record, folder)) in records.iter_mut().zip(folders).enumerate() {
            let label = without_private_paths(&folder.to_string_lossy());
            let label = if sources.contains_key(&label) { format!("{label} {}", index + 1) } else { label };
            let seed = record.config.seed;
            rows.extend(record.rows.drain(..).map(|row| Row {
                method: format!("{} [{label}]", row.method),
                seed: row.seed.or(Some(seed)),
                ..row
            }));
            sources.insert(label, json!({"config": record.config, "provenance": record.provenance}));
        }
        let first = &mut records[0];
        (first.rows, first.provenance, first.config.against) = (rows, sources.into(), None);
        first.config.about =
            "Simulations side by side. Runs with one seed meet the same requests only if their settings agree.".into();
    }
    report(&records[0])
}

fn report(record: &Record<Simulation, Row>) -> Result<Report> {
    let (results, mut report) =
        (Results::new(&record.rows, record.config.against.as_deref()), record.report("simulation")?);
    report.sections.push(Section {
        title: "simulation".into(),
        about: record.config.about.clone(),
        sheets: tables::sheets(&results),
        figures: figures::figures(&results)?,
    });
    Ok(report)
}
