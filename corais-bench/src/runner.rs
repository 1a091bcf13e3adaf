//! Running an experiment: one decision at a time, with a journal to resume from.

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use corais_core::io::{Document, FolderLock, differences, to_yaml, write_atomic};
use corais_core::{
    Error, Instance, Method, Registry, Result, Scheduler, Seed, decide_with_bound, edge_times, lower_bound,
    parse_duration, require, worst_backlog,
};

use crate::datasets::{Reference, json_lines};
use crate::experiment::{Case, pacer};
use crate::models::{ModelUse, changed_models, model_read};
use crate::progress::Progress;
use crate::references::find_reference;
use crate::run::{CONFIG, RESULTS};
use crate::{Datasets, Experiment, Row, Run, results};

const JOURNAL: &str = "journal.jsonl";
/// Set in the provenance of a run whose first rows were made before models had hashes.
const UNHASHED: &str = "has_rows_without_hashes";

/// How to run an experiment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Continue the run that the folder holds.
    pub resume: bool,
    /// Replace it.
    pub overwrite: bool,
    /// `(i, n)`: take only the instances whose index leaves `i` when divided by `n`.
    pub shard: Option<(usize, usize)>,
    /// When this is set, the run stops after the decision at hand.
    pub stop: std::sync::Arc<AtomicBool>,
}

/// One case, ready to run.
struct Work<'a> {
    table: &'a Experiment,
    case: &'a Case,
    instances: Vec<(usize, Instance)>,
    models: Vec<ModelUse>,
}

type Key = (String, String, String, u64);

fn key(row: &Row) -> Key {
    (row.table.clone(), row.case.clone(), row.method.clone(), row.instance)
}

struct Runner<'a> {
    registry: &'a Registry,
    options: &'a RunOptions,
    progress: &'a mut dyn FnMut(Progress),
    journal: Journal,
    rows: Vec<Row>,
    total: usize,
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
        let work = self.plan(registry, options)?;
        for name in self.all_parts().iter().flat_map(|part| &part.sweeps).filter(|_| !datasets.sweeps.is_empty()) {
            datasets.sweep(name)?;
        }
        let mut datasets = datasets.clone();
        for folder in self.tables().iter().filter_map(|table| table.datasets.as_ref()) {
            datasets.add_folder(folder)?;
        }
        let _lock = FolderLock::acquire(out)?;
        let mut experiment = self.clone();
        experiment.record_models(&work.iter().flat_map(|work| work.models.clone()).collect::<Vec<_>>());
        let journal = experiment.open_folder(out, options)?;
        let total = work.iter().map(|work| work.instances.len() * work.table.methods.len()).sum();
        let mut runner = Runner { registry, options, progress, journal, rows: Vec::new(), total };
        for work in &work {
            runner
                .run_case(work, &datasets)
                .map_err(|error| error.at(format!("{} {}", work.table.name, work.case.label)))?;
        }
        let run = Run { label: out.display().to_string(), experiment, rows: runner.rows };
        run.save(out)?;
        std::fs::remove_file(out.join(JOURNAL)).map_err(Error::writing(out))?;
        Ok(run)
    }

    /// Finds every mistake that it can before anything is written.
    fn plan(&self, registry: &Registry, options: &RunOptions) -> Result<Vec<Work<'_>>> {
        let (shard, shards) = options.shard.unwrap_or((0, 1));
        require!(shard < shards, "shard {shard} of {shards} does not exist; shards count from 0");
        let mut work = Vec::new();
        for table in self.tables() {
            for case in &table.cases {
                let models = table.models_read(case, registry)?;
                let instances = table
                    .instances_of(case)?
                    .into_iter()
                    .enumerate()
                    .filter(|(index, _)| index % shards == shard)
                    .collect();
                work.push(Work { table, case, instances, models });
            }
        }
        Ok(work)
    }

    /// Builds each method of a case, and notes the models.
    fn models_read(&self, case: &Case, registry: &Registry) -> Result<Vec<ModelUse>> {
        let (models, names) = (self.models_of(case), || registry.methods().map(|info| info.name()));
        if let Some(name) = models.keys().find(|name| *name != "*" && names().all(|known| known != *name)) {
            return Err(corais_core::unknown_name("method", name, names()).at("models"));
        }
        let mut read =
            vec![("reference", registry.build(&self.reference).map_err(|error| error.at("reference"))?.model_id())];
        for method in self.rows().into_iter().filter(|method| pacer(method).is_none()) {
            read.push((method, model_read(registry.build_with(method, &models)?.as_ref(), method, &models)));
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

    /// Refuses a folder whose rows came from other models, or from other instances than its files now hold.
    #[doc(hidden)]
    pub fn check_folder(&self, registry: &Registry, out: &Path) -> Result<()> {
        let earlier: Self = Document::read(&out.join(CONFIG))?.typed()?;
        let rows = if out.join(RESULTS).exists() { results::read_csv(&out.join(RESULTS))? } else { Vec::new() };
        let mut changes = Vec::new();
        for (table, case) in
            self.tables().into_iter().flat_map(|table| table.cases.iter().map(move |case| (table, case)))
        {
            changes
                .extend(changed_models(&earlier.model_uses().unwrap_or_default(), &table.models_read(case, registry)?));
            if let Some(file) = &case.file {
                let hashes: Vec<String> = table.instances_of(case)?.iter().map(Instance::hash).collect();
                let mut own = rows.iter().filter(|row| row.table == table.name && row.case == case.label);
                let differs = own.any(|row| hashes.get(row.instance as usize) != Some(&row.hash));
                changes.extend(differs.then(|| format!("the instances of {} differ", file.display())));
            }
        }
        refuse_changes(out, &changes)
    }

    fn open_folder(&mut self, out: &Path, options: &RunOptions) -> Result<Journal> {
        let mut earlier = Vec::new();
        if options.resume && out.join(CONFIG).exists() {
            let old: Self = Document::read(&out.join(CONFIG))?.typed()?;
            let has_hashes = old.model_uses().is_some();
            let mut changes = differences(&old.comparable(has_hashes), &self.comparable(has_hashes));
            changes
                .extend(changed_models(&old.model_uses().unwrap_or_default(), &self.model_uses().unwrap_or_default()));
            refuse_changes(out, &changes)?;
            if !has_hashes || old.provenance.is_some_and(|provenance| provenance[UNHASHED] == true) {
                self.provenance.get_or_insert_default()[UNHASHED] = true.into();
            }
            if out.join(RESULTS).exists() {
                earlier = results::read_csv(&out.join(RESULTS))?;
            }
            // A kill can leave the last line unfinished; that decision is simply made again.
            let lines = std::fs::read(out.join(JOURNAL)).unwrap_or_default();
            earlier
                .extend(lines.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice::<Row>(line).ok()));
        } else if FolderLock::holds_files(out) {
            require!(
                options.overwrite,
                "{} is not empty; add --resume to continue its run or --overwrite to replace it, or choose another --out",
                out.display()
            );
            std::fs::remove_file(out.join(RESULTS)).ok();
        }
        let path = out.join(JOURNAL);
        write_atomic(&path, json_lines(&earlier)?)?;
        write_atomic(&out.join(CONFIG), to_yaml(self)?)?;
        let file = std::fs::File::options().append(true).open(&path).map_err(Error::writing(&path))?;
        Ok(Journal { path, file, earlier: earlier.into_iter().map(|row| (key(&row), row)).collect() })
    }
}

fn refuse_changes(out: &Path, changes: &[String]) -> Result<()> {
    require!(
        changes.is_empty(),
        "{}: the config has changed: {}. Put it back, or choose another --out",
        out.display(),
        changes.join("; ")
    );
    Ok(())
}

struct Journal {
    path: std::path::PathBuf,
    file: std::fs::File,
    earlier: HashMap<Key, Row>,
}

impl Runner<'_> {
    fn report(&mut self, task: &str) -> Result<()> {
        if self.options.stop.load(Ordering::Relaxed) {
            return Err(Error::failed("interrupted; run the same command with --resume to continue"));
        }
        (self.progress)(Progress { done: self.rows.len().min(self.total), total: self.total, task });
        Ok(())
    }

    fn run_case(&mut self, work: &Work, datasets: &Datasets) -> Result<()> {
        let Work { table, case, instances, .. } = work;
        let mut blanks = Vec::new();
        for (index, instance) in instances {
            self.report(&format!("{} {}: references", table.name, case.label))?;
            blanks.push(self.blank_row(work, *index, instance, datasets)?);
        }
        let first_row = self.rows.len();
        for method in table.rows() {
            let is_stored = table.stored.iter().any(|stored| stored == method);
            let mut scheduler = None;
            for ((index, instance), blank) in instances.iter().zip(&blanks) {
                let mut row = Row { method: method.to_owned(), ..blank.clone() };
                if let Some(earlier) =
                    self.journal.earlier.remove(&key(&row)).filter(|earlier| earlier.hash == row.hash)
                {
                    row = earlier;
                } else if is_stored && !table.recompute {
                    let model = work.models.iter().find(|used| used.method == method).map(|used| &used.model);
                    let stored = datasets.stored.get(&(row.hash.clone(), row.method.clone()));
                    let Some(stored) = stored.filter(|stored| stored.is_of(model)) else { continue };
                    (row.status, row.makespan, row.seconds, row.stored) =
                        (stored.status, stored.makespan, stored.seconds, true);
                } else if is_stored && *index as f64 >= table.stored_instances as f64 * table.instances_factor {
                    continue;
                } else {
                    self.report(&format!("{} {}: {method}", table.name, case.label))?;
                    if let Some(pacer) = pacer(method) {
                        let paced = self.rows[first_row..]
                            .iter()
                            .find(|other| other.method == pacer && other.instance == row.instance);
                        scheduler = Some(self.registry.build(&format!(
                            "search:{}us",
                            paced.map_or(1.0, |paced| (paced.seconds * 1e6).ceil().max(1.0))
                        ))?);
                    }
                    let scheduler = match &scheduler {
                        Some(scheduler) => scheduler,
                        None => scheduler.insert(warmed_up(
                            self.registry.build_with(method, &table.models_of(case))?,
                            method,
                            instance,
                        )?),
                    };
                    measure(&mut row, scheduler.as_ref(), instance, work)
                        .map_err(|error| error.at(format!("`{method}` on instance {index}")))?;
                    self.journal
                        .file
                        .write_all(json_lines([&row])?.as_bytes())
                        .map_err(Error::writing(&self.journal.path))?;
                }
                self.total += usize::from(is_stored);
                self.rows.push(row);
            }
        }
        Ok(())
    }

    /// A row with everything that does not depend on the method.
    fn blank_row(&self, work: &Work, index: usize, instance: &Instance, datasets: &Datasets) -> Result<Row> {
        let (hash, table, case) = (instance.hash(), work.table.name.clone(), work.case.label.clone());
        let first_method = work.table.rows()[0].to_owned();
        if let Some(earlier) = self
            .journal
            .earlier
            .get(&(table.clone(), case.clone(), first_method, index as u64))
            .filter(|earlier| earlier.hash == hash)
        {
            return Ok(Row { stored: false, ..earlier.clone() });
        }
        let stored = datasets.references.get(&hash);
        if let Some(stored) = stored.filter(|stored| stored.makespan < lower_bound(instance) * (1.0 - 1e-6)) {
            return Err(Error::failed(format!(
                "the stored reference {} of instance {index} is below its bound; rebuild it with `corais references`",
                stored.makespan
            )));
        }
        let Reference { makespan, lower_bound, found_by, .. } =
            stored.cloned().map_or_else(|| find_reference(self.registry, &work.table.reference, instance), Ok)?;
        Ok(Row {
            table,
            case,
            instance: index as u64,
            hash,
            method: String::new(),
            status: corais_core::Status::Unsolved,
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
            version: results::VERSION,
        })
    }
}

/// Runs a method once untimed, unless its own time limit dwarfs what a cold start costs.
fn warmed_up(scheduler: Box<dyn Scheduler>, method: &str, instance: &Instance) -> Result<Box<dyn Scheduler>> {
    const MOST_REQUESTS: usize = 1000;
    let arguments = Method::parse(method).stages().filter_map(|stage| stage.1).collect::<Vec<_>>().join(",");
    if !arguments.split(',').any(|part| parse_duration(part).is_ok_and(|limit| limit > Duration::from_millis(50))) {
        let requests = instance.requests().iter().take(MOST_REQUESTS).copied().collect();
        scheduler.schedule(&instance.clone().with_requests(instance.outside().to_vec(), requests)?, Seed::new(0))?;
        scheduler.settle();
    }
    Ok(scheduler)
}

/// A makespan under the row's proven bound is an error.
fn measure(row: &mut Row, scheduler: &dyn Scheduler, instance: &Instance, work: &Work) -> Result<()> {
    let decision =
        decide_with_bound(scheduler, instance, Seed::new(work.table.seed).index(row.instance), row.lower_bound)?;
    scheduler.settle();
    (row.status, row.makespan, row.seconds) = (decision.status, decision.makespan, decision.seconds);
    (row.edge_requests, row.edge_times) = Default::default();
    if let Some(assignment) = decision.assignment.filter(|_| !work.case.edges.is_empty()) {
        let count = |edge: usize| assignment.iter().filter(|chosen| **chosen == edge).count().to_string();
        row.edge_requests = (0..instance.edges().len()).map(count).collect::<Vec<_>>().join(" ");
        row.edge_times = edge_times(instance, &assignment)?.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
    }
    Ok(())
}
