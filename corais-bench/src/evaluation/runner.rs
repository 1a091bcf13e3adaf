//! An evaluation's work items: one decision at a time.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use corais_core::io::sha256;
use corais_core::{
    Error, Instance, Method, MethodEntry, ModelChoice, Registry, Result, Scheduler, Seed, decide_with_bound,
    edge_times, lower_bound, objective_warnings, parse_duration, unknown_name, worst_backlog,
};
use serde_json::{Value, json};

use super::config::{Case, Experiment};
use super::datasets::{Datasets, Reference, Stored};
use super::metrics::{add_built_in, is_of, score};
use super::references::find_reference;
use super::run::Run;
use crate::pipeline::{Journal, ModelUse, OwnMetrics, Progress, Record, Row, RunOptions, refuse_changes};
use crate::summary::Over;

/// The values of a row that do not depend on its method.
const OF_INSTANCE: [&str; 6] =
    ["hash", "reference", "lower_bound", "worst_backlog", "reference_by", "reference_stored"];

type Inspect<'a> = dyn FnMut(&[MethodEntry], &ModelChoice, &[Instance]) -> Result<Vec<String>> + 'a;

/// One case, ready to run.
struct Work<'a> {
    table: &'a Experiment,
    case: &'a Case,
    instances: Vec<(usize, Instance)>,
    models: Vec<ModelUse>,
    metrics: &'a OwnMetrics,
    registry: &'a Registry,
    datasets: &'a Datasets,
}

impl Experiment {
    /// Runs a resolved experiment and stores its results in `out`.
    pub fn run(
        &self,
        registry: &Registry,
        datasets: &Datasets,
        out: &Path,
        options: &RunOptions,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Run> {
        let record = self.run_inspected(registry, datasets, out, options, progress, &mut |_, _, _| Ok(Vec::new()))?;
        Ok(Run::of_record(out.display().to_string(), record))
    }

    /// The same. `inspect` gets each case's methods, models and instances first, and gives warnings for the report.
    #[doc(hidden)]
    pub fn run_inspected(
        &self,
        registry: &Registry,
        datasets: &Datasets,
        out: &Path,
        options: &RunOptions,
        progress: &mut dyn FnMut(Progress),
        inspect: &mut Inspect,
    ) -> Result<Record<Self>> {
        // Every mistake that can be found is found before anything is written.
        let datasets = &self.with_own_datasets(datasets)?;
        self.check_verdicts(datasets)?;
        let mut record = self.clone().into_record(Vec::new());
        let metrics = &record.adopt_metrics(registry)?;
        let mut work = Vec::new();
        let mut planned = 0;
        // For each case that is read from a file, the hash of each instance.
        let mut hashes = BTreeMap::new();
        for (table, case) in self.all_cases() {
            let models = table.models_read(case, registry)?;
            let objective = table.objective_with(registry)?;
            let all = table.instances_of(case)?;
            let mut warnings = inspect(&table.entries(), &table.models_of(case), &all)?;
            warnings.extend(objective_warnings(&objective, &all));
            let all: Vec<Instance> =
                all.into_iter().map(|instance| instance.with_objective(objective.clone())).collect();
            record.add_warnings(warnings.iter().map(|warning| format!("{}: {warning}", case.label)));
            if case.file.is_some() {
                hashes.insert([&*table.name, &case.label], all.iter().map(Instance::hash).collect::<Vec<_>>());
            }
            let mut own = Work { table, case, instances: Vec::new(), models, metrics, registry, datasets };
            planned += own.rows_of(all.iter().enumerate());
            own.instances = options.share_of(all)?;
            work.push(own);
        }
        let models: Vec<ModelUse> = work.iter().flat_map(|work| work.models.clone()).collect();
        let mut record = record.with_models(&models).with_planned_rows(planned);
        if !hashes.is_empty() {
            let all: String = hashes.values().flatten().map(String::as_str).collect();
            record.provenance["instance_files"] = sha256(all.as_bytes()).into();
        }
        record.fill(out, options, progress, |journal| {
            journal.forget(|row| {
                let now = hashes.get(&[&*row.table, &row.case]);
                now.is_some_and(|now| !is_of(row, now))
            })?;
            journal.total = work.iter().map(|work| work.rows_of(work.instances.iter().map(|it| (it.0, &it.1)))).sum();
            work.iter().try_for_each(|work| work.run(journal).map_err(|error| error.at(work.name())))
        })
    }

    fn with_own_datasets(&self, datasets: &Datasets) -> Result<Datasets> {
        let is_unknown = |name: &&String| !datasets.sweeps.is_empty() && !datasets.sweeps.contains_key(*name);
        if let Some(name) = self.all_parts().iter().flat_map(|part| &part.sweeps).find(is_unknown) {
            return Err(unknown_name("stored sweep", name, datasets.sweeps.keys().map(String::as_str)).at("sweeps"));
        }
        let mut datasets = datasets.clone();
        for folder in self.tables().iter().filter_map(|table| table.datasets.as_ref()) {
            datasets.add_folder(folder)?;
        }
        Ok(datasets)
    }

    /// Builds each method of a case, and notes the models.
    fn models_read(&self, case: &Case, registry: &Registry) -> Result<Vec<ModelUse>> {
        let models = self.models_of(case);
        let names = || registry.methods().map(|info| info.name());
        if let Some(name) = models.keys().find(|name| *name != "*" && names().all(|known| known != *name)) {
            return Err(unknown_name("method", name, names()).at("models"));
        }
        let reference = registry.build(&self.reference).map_err(|error| error.at("reference"))?;
        let place = [&*self.name, &case.label];
        let mut read = ModelUse::of(place, &MethodEntry::parse("reference"), reference.as_ref(), &ModelChoice::new());
        for entry in self.entries().iter().filter(|entry| !entry.method.is_paced_search) {
            read.extend(ModelUse::of(place, entry, registry.build_entry(entry, &models)?.as_ref(), &models));
        }
        Ok(read)
    }

    /// Refuses a folder whose rows came from other models or programs, or from other instances than its files now hold.
    #[doc(hidden)]
    pub fn check_folder(&self, registry: &Registry, out: &Path) -> Result<()> {
        let earlier = Record::<Self>::load(out)?;
        if earlier.rows.is_empty() {
            return Ok(());
        }
        let mut models = Vec::new();
        let mut changes = Vec::new();
        for (table, case) in self.all_cases() {
            models.extend(table.models_read(case, registry)?);
            if let Some(file) = &case.file {
                let hashes: Vec<String> = table.instances_of(case)?.iter().map(Instance::hash).collect();
                let mut own = earlier.rows.iter().filter(|row| row.table == table.name && row.case == case.label);
                let differs = own.any(|row| !is_of(row, &hashes));
                changes.extend(differs.then(|| format!("the instances of {} differ", file.display())));
            }
        }
        let now = self.clone().into_record(Vec::new()).with_models(&models).with_planned_rows(0);
        changes.extend(now.changed_inputs(&earlier));
        refuse_changes(out, &changes)
    }
}

impl Work<'_> {
    fn name(&self) -> String {
        format!("{} {}", self.table.name, self.case.label)
    }

    /// How many rows these instances give, each with its index.
    fn rows_of<'a>(&self, instances: impl Iterator<Item = (usize, &'a Instance)>) -> usize {
        let table = self.table;
        let rows = |(index, instance): (usize, &Instance)| {
            let has_row = |method: &&String| match table.recompute {
                true => self.is_recomputed(index),
                false => self.stored(&instance.hash(), method).is_some(),
            };
            table.methods.len() + table.stored.iter().filter(has_row).count()
        };
        instances.map(rows).sum()
    }

    fn is_recomputed(&self, index: usize) -> bool {
        (index as f64) < self.table.stored_instances as f64 * self.table.instances_factor
    }

    fn stored(&self, hash: &str, method: &str) -> Option<&Stored> {
        let model = self.models.iter().find(|used| used.method == method).map(|used| &used.model);
        let stored = self.datasets.stored.get(&(hash.to_owned(), method.to_owned()));
        // A stored row has only its makespan.
        stored.filter(|stored| stored.is_of(model) && self.table.objective.is_default())
    }

    /// A row with only its keys.
    fn keys(&self, entry: &MethodEntry, index: usize) -> Row {
        Row::new(&self.table.name, &self.case.label, Over::Instances, index as u64, entry)
    }

    fn run(&self, journal: &mut Journal<Experiment>) -> Result<()> {
        let table = self.table;
        let entries = table.entries();
        let mut known = Vec::new();
        for (index, instance) in &self.instances {
            journal.begin(&format!("{}: references", self.name()))?;
            let hash = instance.hash();
            known.push(match journal.made(&self.keys(&entries[0], *index)).filter(|row| row.text("hash") == hash) {
                Some(earlier) => OF_INSTANCE.map(|name| (name, earlier.value(name).clone())).into_iter().collect(),
                None => self.known_of(*index, instance)?,
            });
        }
        for (place, entry) in entries.iter().enumerate() {
            let is_stored = place >= table.methods.len();
            let pacer = entry.method.pacer().and_then(|name| table.entry(name));
            let mut scheduler = None;
            for ((index, instance), known) in self.instances.iter().zip(&known) {
                let row = self.keys(entry, *index).with(Value::clone(known));
                let at_method = |error: Error| error.at(format!("`{}` on instance {index}", entry.title()));
                if let Some(mut earlier) =
                    journal.made(&row).filter(|it| it.value("hash") == row.value("hash")).cloned()
                {
                    score(&mut earlier, instance, self.metrics).map_err(at_method)?;
                    journal.keep(earlier);
                } else if is_stored && !table.recompute {
                    if let Some(Stored { status, makespan, seconds, .. }) = self.stored(row.text("hash"), &entry.key())
                    {
                        journal.add(row.with(
                            json!({"status": status, "makespan": makespan, "seconds": seconds, "stored": true}),
                        ))?;
                    }
                } else if !is_stored || self.is_recomputed(*index) {
                    journal.begin(&format!("{}: {}", self.name(), entry.title()))?;
                    let ready = match (&pacer, scheduler.take()) {
                        (Some(pacer), _) => {
                            self.paced_search(&entry.method, journal.made(&self.keys(pacer, *index)))?
                        }
                        (None, Some(ready)) => ready,
                        (None, None) => {
                            let cold = self.registry.build_entry(entry, &table.models_of(self.case))?;
                            warmed_up(cold, &entry.method, instance).map_err(at_method)?
                        }
                    };
                    journal.add(self.measure(row, scheduler.insert(ready).as_ref(), instance).map_err(at_method)?)?;
                }
            }
        }
        Ok(())
    }

    /// A search with the time that another method's row took.
    fn paced_search(&self, method: &Method, paced: Option<&Row>) -> Result<Box<dyn Scheduler>> {
        let microseconds = paced.map_or(1.0, |paced| (paced.number("seconds") * 1e6).ceil().max(1.0));
        self.registry.build(&format!("{}:{microseconds}us", method.paced_search().unwrap_or_default()))
    }

    /// The values `OF_INSTANCE`.
    fn known_of(&self, index: usize, instance: &Instance) -> Result<Value> {
        let hash = instance.hash();
        let stored = self.datasets.references.get(&hash).filter(|_| self.table.objective.is_default());
        if let Some(stored) = stored.filter(|stored| stored.makespan < lower_bound(instance) * (1.0 - 1e-6)) {
            return Err(Error::failed(format!(
                "the stored reference {} of instance {index} is below its bound; rebuild it with `corais references`",
                stored.makespan
            )));
        }
        let Reference { makespan, lower_bound, found_by, .. } =
            stored.cloned().map_or_else(|| find_reference(self.registry, &self.table.reference, instance), Ok)?;
        Ok(json!({
            "hash": hash,
            "reference": makespan,
            "lower_bound": lower_bound,
            "worst_backlog": worst_backlog(instance),
            "reference_by": found_by,
            "reference_stored": stored.is_some(),
        }))
    }

    /// A makespan under the row's proven bound is an error.
    fn measure(&self, row: Row, scheduler: &dyn Scheduler, instance: &Instance) -> Result<Row> {
        let seed = Seed::new(self.table.seed).index(row.repeat);
        let decision = decide_with_bound(scheduler, instance, seed, row.number("lower_bound"))?;
        scheduler.settle();
        let mut row = row.under(instance.objective(), scheduler).with(json!({
            "status": decision.status,
            "makespan": decision.makespan,
            "seconds": decision.seconds,
            "stored": false,
            "weights_unused": f64::from(u8::from(decision.weights_unused)),
        }));
        let Some((assignment, found)) = decision.assignment.zip(decision.score) else { return Ok(row) };
        add_built_in(&mut row, found.metrics);
        row.set("objective", found.objective);
        if !self.case.edges.is_empty() {
            let count = |edge: usize| assignment.iter().filter(|chosen| **chosen == edge).count();
            row.set("edge_requests", (0..instance.edges().len()).map(count).collect::<Value>());
            row.set("edge_times", edge_times(instance, &assignment)?);
        }
        row.assignment = assignment.iter().map(|edge| *edge as u32).collect();
        score(&mut row, instance, self.metrics).map(|()| row)
    }
}

/// Runs a method once untimed, unless its own time limit dwarfs what a cold start costs.
fn warmed_up(scheduler: Box<dyn Scheduler>, method: &Method, instance: &Instance) -> Result<Box<dyn Scheduler>> {
    const MOST_REQUESTS: usize = 1000;
    let arguments = method.stages().filter_map(|stage| stage.1).collect::<Vec<_>>().join(",");
    if !arguments.split(',').any(|part| parse_duration(part).is_ok_and(|limit| limit > Duration::from_millis(50))) {
        let small = instance.with_only(0..instance.requests().len().min(MOST_REQUESTS));
        Error::catching(|| scheduler.schedule(&small, Seed::new(0)))?;
        scheduler.settle();
    }
    Ok(scheduler)
}
