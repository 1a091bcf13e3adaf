//! An evaluation's work items: one decision at a time.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use corais_core::io::sha256;
use corais_core::{
    Error, Instance, Method, ModelChoice, Registry, Result, Scheduler, Seed, Status, decide_with_bound, edge_times,
    lower_bound, parse_duration, unknown_name, worst_backlog,
};

use super::config::{Case, Experiment, pacer};
use super::datasets::{Datasets, Reference, Stored};
use super::references::find_reference;
use super::rows::{Row, VERSION};
use super::run::Run;
use crate::pipeline::{Journal, ModelUse, Progress, Record, RunOptions, refuse_changes, sources_of};

type Inspect<'a> = dyn FnMut(&ModelChoice, &[Instance]) -> Result<Vec<String>> + 'a;

/// One case, ready to run.
struct Work<'a> {
    table: &'a Experiment,
    case: &'a Case,
    instances: Vec<(usize, Instance)>,
    models: Vec<ModelUse>,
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
        self.run_inspected(registry, datasets, out, options, progress, &mut |_, _| Ok(Vec::new()))
    }

    /// The same. `inspect` gets each case's models and its instances first, and gives warnings for the report.
    #[doc(hidden)]
    pub fn run_inspected(
        &self,
        registry: &Registry,
        datasets: &Datasets,
        out: &Path,
        options: &RunOptions,
        progress: &mut dyn FnMut(Progress),
        inspect: &mut Inspect,
    ) -> Result<Run> {
        // Every mistake that can be found is found before anything is written.
        let datasets = &self.with_own_datasets(datasets)?;
        self.check_verdicts(datasets)?;
        let mut record = self.clone().into_record(Vec::new());
        let mut work = Vec::new();
        let mut planned = 0;
        // For each case that is read from a file, the hash of each instance.
        let mut hashes = BTreeMap::new();
        for (table, case) in self.all_cases() {
            let models = table.models_read(case, registry)?;
            let all = table.instances_of(case)?;
            let warnings = inspect(&table.models_of(case), &all)?;
            record.add_warnings(warnings.iter().map(|warning| format!("{}: {warning}", case.label)));
            if case.file.is_some() {
                hashes.insert([&*table.name, &case.label], all.iter().map(Instance::hash).collect::<Vec<_>>());
            }
            let mut own = Work { table, case, instances: Vec::new(), models, registry, datasets };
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
        let record = record.fill(out, options, progress, |journal| {
            journal.forget(|row| {
                let now = hashes.get(&[&*row.table, &row.case]);
                now.is_some_and(|now| now.get(row.instance as usize) != Some(&row.hash))
            })?;
            journal.total = work.iter().map(|work| work.rows_of(work.instances.iter().map(|it| (it.0, &it.1)))).sum();
            work.iter().try_for_each(|work| work.run(journal).map_err(|error| error.at(work.name())))
        })?;
        Ok(Run::of_record(out.display().to_string(), record))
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
        let mut read =
            vec![("reference", registry.build(&self.reference).map_err(|error| error.at("reference"))?.model_id())];
        for method in self.rows().into_iter().filter(|method| pacer(method).is_none()) {
            let sources = sources_of(registry.build_with(method, &models)?.as_ref(), method, &models);
            read.extend(sources.into_iter().map(|source| (method, Some(source))));
        }
        let entry = |(method, model): (&str, Option<_>)| {
            Some(ModelUse {
                table: self.name.clone(),
                case: case.label.clone(),
                method: method.to_owned(),
                model: model?,
            })
        };
        Ok(read.into_iter().filter_map(entry).collect())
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
                let differs = own.any(|row| hashes.get(row.instance as usize) != Some(&row.hash));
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
        self.datasets.stored.get(&(hash.to_owned(), method.to_owned())).filter(|stored| stored.is_of(model))
    }

    fn made(&self, journal: &Journal<Experiment>, method: &str, index: usize, hash: &str) -> Option<Row> {
        let row = journal.row([&self.table.name, &self.case.label, method], index as u64);
        row.filter(|row| row.hash == hash).cloned()
    }

    fn run(&self, journal: &mut Journal<Experiment>) -> Result<()> {
        let table = self.table;
        let mut blanks = Vec::new();
        for (index, instance) in &self.instances {
            journal.begin(&format!("{}: references", self.name()))?;
            blanks.push(match self.made(journal, table.rows()[0], *index, &instance.hash()) {
                Some(earlier) => {
                    let (edge_requests, edge_times) = Default::default();
                    Row { stored: false, backend: None, weights_unused: 0.0, edge_requests, edge_times, ..earlier }
                }
                None => self.blank_row(*index, instance)?,
            });
        }
        for method in table.rows() {
            let is_stored = table.stored.iter().any(|stored| stored == method);
            let mut scheduler = None;
            for ((index, instance), blank) in self.instances.iter().zip(&blanks) {
                let row = Row { method: method.to_owned(), ..blank.clone() };
                if let Some(earlier) = self.made(journal, method, *index, &row.hash) {
                    journal.keep(earlier);
                } else if is_stored && !table.recompute {
                    if let Some(&Stored { status, makespan, seconds, .. }) = self.stored(&row.hash, method) {
                        journal.add(Row { status, makespan, seconds, stored: true, ..row })?;
                    }
                } else if !is_stored || self.is_recomputed(*index) {
                    journal.begin(&format!("{}: {method}", self.name()))?;
                    let at_method = |error: Error| error.at(format!("`{method}` on instance {index}"));
                    let ready = match (pacer(method), scheduler.take()) {
                        (Some(pacer), _) => self.paced_search(self.made(journal, &pacer, *index, &row.hash))?,
                        (None, Some(ready)) => ready,
                        (None, None) => {
                            let cold = self.registry.build_with(method, &table.models_of(self.case))?;
                            warmed_up(cold, method, instance).map_err(at_method)?
                        }
                    };
                    journal.add(self.measure(row, scheduler.insert(ready).as_ref(), instance).map_err(at_method)?)?;
                }
            }
        }
        Ok(())
    }

    /// A search with the time that another method's row took.
    fn paced_search(&self, paced: Option<Row>) -> Result<Box<dyn Scheduler>> {
        self.registry.build(&format!("search:{}us", paced.map_or(1.0, |paced| (paced.seconds * 1e6).ceil().max(1.0))))
    }

    /// A row with everything that does not depend on the method.
    fn blank_row(&self, index: usize, instance: &Instance) -> Result<Row> {
        let hash = instance.hash();
        let stored = self.datasets.references.get(&hash);
        if let Some(stored) = stored.filter(|stored| stored.makespan < lower_bound(instance) * (1.0 - 1e-6)) {
            return Err(Error::failed(format!(
                "the stored reference {} of instance {index} is below its bound; rebuild it with `corais references`",
                stored.makespan
            )));
        }
        let Reference { makespan, lower_bound, found_by, .. } =
            stored.cloned().map_or_else(|| find_reference(self.registry, &self.table.reference, instance), Ok)?;
        Ok(Row {
            table: self.table.name.clone(),
            case: self.case.label.clone(),
            instance: index as u64,
            hash,
            method: String::new(),
            status: Status::Unsolved,
            makespan: None,
            seconds: 0.0,
            reference: makespan,
            lower_bound,
            worst_backlog: worst_backlog(instance),
            reference_by: found_by,
            reference_stored: stored.is_some(),
            stored: false,
            edge_requests: String::new(),
            edge_times: String::new(),
            version: VERSION,
            backend: None,
            weights_unused: 0.0,
        })
    }

    /// A makespan under the row's proven bound is an error.
    fn measure(&self, row: Row, scheduler: &dyn Scheduler, instance: &Instance) -> Result<Row> {
        let seed = Seed::new(self.table.seed).index(row.instance);
        let decision = decide_with_bound(scheduler, instance, seed, row.lower_bound)?;
        scheduler.settle();
        let mut requests = Vec::new();
        let mut times = Vec::new();
        if let Some(assignment) = decision.assignment.filter(|_| !self.case.edges.is_empty()) {
            let count = |edge: usize| assignment.iter().filter(|chosen| **chosen == edge).count().to_string();
            requests.extend((0..instance.edges().len()).map(count));
            times.extend(edge_times(instance, &assignment)?.iter().map(f64::to_string));
        }
        Ok(Row {
            status: decision.status,
            makespan: decision.makespan,
            seconds: decision.seconds,
            edge_requests: requests.join(" "),
            edge_times: times.join(" "),
            weights_unused: f64::from(u8::from(decision.weights_unused)),
            ..row
        })
    }
}

/// Runs a method once untimed, unless its own time limit dwarfs what a cold start costs.
fn warmed_up(scheduler: Box<dyn Scheduler>, method: &str, instance: &Instance) -> Result<Box<dyn Scheduler>> {
    const MOST_REQUESTS: usize = 1000;
    let arguments = Method::parse(method).stages().filter_map(|stage| stage.1).collect::<Vec<_>>().join(",");
    if !arguments.split(',').any(|part| parse_duration(part).is_ok_and(|limit| limit > Duration::from_millis(50))) {
        let requests = instance.requests().iter().take(MOST_REQUESTS).copied().collect();
        let small = instance.clone().with_requests(instance.outside().to_vec(), requests)?;
        Error::catching(|| scheduler.schedule(&small, Seed::new(0)))?;
        scheduler.settle();
    }
    Ok(scheduler)
}
