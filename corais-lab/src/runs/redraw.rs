//! Reports from stored runs.

use std::path::{Path, PathBuf};

use corais_bench::Experiment;
use corais_bench::parts::{
    Caveats, PrototypeConfig, Record, Report, RunKind, is_sweep, is_unfinished, label_of, learning_curves,
};
use corais_core::io::Document;
use corais_core::{Error, Registry, Result, require};
use corais_edge::Simulation;
use corais_train::{TrainConfig, read_metrics};

use super::curves;
use crate::settings::Shipped;

/// The runs in some folders, of which none is a sweep's. Runs of one kind are joined, or stand side by side.
pub struct StoredRuns {
    folders: Vec<PathBuf>,
    evaluation: Option<Record<Experiment>>,
    simulation: Option<Record<Simulation>>,
    prototype: Option<Record<PrototypeConfig>>,
    trainings: Vec<PathBuf>,
    /// The evaluation's `simulations`, each with its folder inside the run's.
    inner: Vec<(PathBuf, Record<Simulation>)>,
}

impl StoredRuns {
    /// `changes` are those of `--set`, and the registry has the user's metrics.
    pub fn load(folders: &[PathBuf], changes: &[String], registry: &Registry) -> Result<Self> {
        if let Some(sweep) = folders.iter().find(|folder| is_sweep(folder)) {
            return Err(Error::input(format!(
                "{} holds a sweep, which has a report of its own; give it alone",
                sweep.display()
            )));
        }
        let mut others = folders.to_vec();
        let mut holding = |file: &str| others.extract_if(.., |folder| folder.join(file).exists()).collect::<Vec<_>>();
        let trainings = holding("metrics.csv");
        require!(
            changes.is_empty() || trainings.len() < folders.len(),
            "--set: a training's report has no keys; leave it out"
        );
        let simulation = combined(&holding(Simulation::FILE), |folder| {
            // A stream's rows keep no choices, so only the metrics that were measured can be shown.
            let mut record = Record::load(folder)?.with_report_keys(changes)?;
            let refusal = record.adopt_metrics(&Registry::default()).err();
            require!(
                refusal.is_none() || record.clone().adopt_metrics(registry).is_err(),
                "{}: its rows were never scored by that metric; give the same keys to `corais simulate --resume`",
                folder.display()
            );
            refusal.map_or(Ok(record), Err)
        })?;
        let prototype =
            combined(&holding(PrototypeConfig::FILE), |folder| Record::load(folder)?.with_report_keys(changes))?;
        let evaluation = combined(&others, |folder| {
            let mut record = evaluation_in(folder)?.with_report_keys(changes)?;
            record.rescore(registry).map(|()| record)
        })?;
        let mut inner = Vec::new();
        for (_, folder) in evaluation.iter().flat_map(|record| record.config.simulation_folders()) {
            let begun = Vec::from_iter(
                others.iter().map(|run| run.join(&folder)).filter(|it| it.join(Simulation::FILE).exists()),
            );
            let record = combined(&begun, Record::load)?;
            let missing = || {
                Error::input(format!(
                    "{} has not begun; finish the run with --resume",
                    others[0].join(&folder).display()
                ))
            };
            inner.push((folder.clone(), record.ok_or_else(missing)?));
        }
        Ok(Self { folders: folders.to_vec(), evaluation, simulation, prototype, trainings, inner })
    }

    pub fn report(&self, shipped: &Shipped) -> Result<Report> {
        let reports = [
            self.evaluation.as_ref().map(|record| record.report(&shipped.datasets()?)).transpose()?,
            self.simulation.as_ref().map(|record| record.report()).transpose()?,
            self.prototype.as_ref().map(|record| record.report(&shipped.datasets()?)).transpose()?,
        ];
        let inner =
            self.inner.iter().map(|(_, record)| record.report().map(Report::into_part)).collect::<Result<Vec<_>>>()?;
        let trainings = self.training_report()?;
        Ok(match reports.into_iter().flatten().chain(inner).reduce(Report::then) {
            Some(report) => report.then(trainings),
            None => trainings,
        })
    }

    fn training_report(&self) -> Result<Report> {
        let mut report = Report::new("training", "", &self.folders)?;
        let curves = self.trainings.iter().map(|folder| curves::of_folder(&label_of(folder), folder));
        report.sections.extend(learning_curves(&curves.collect::<Result<Vec<_>>>()?)?);
        let mut caveats = Caveats::default();
        for folder in &self.trainings {
            if let Some(extent) = steps_of_partial_training(folder) {
                let label = label_of(folder);
                caveats.warnings.push(format!("{label} is a partial run, with {extent}. Finish it with --resume"));
                caveats.partial = Some(extent);
            }
        }
        report.with_caveats(caveats)
    }

    /// Whether a folder holds only copies of rows that its shards still hold.
    pub fn is_replaceable_join(folder: &Path) -> bool {
        Record::<Simulation>::is_replaceable_join(folder)
            || Record::<PrototypeConfig>::is_replaceable_join(folder)
            || Record::<Experiment>::is_replaceable_join(folder)
    }

    /// If the folders are shards of one run, writes that run's files to `out`.
    pub fn save_if_joined(&self, out: &Path) -> Result<()> {
        fn save<Kind: RunKind>(record: &Record<Kind>, shards: &[PathBuf], out: &Path) -> Result<()> {
            if shards.len() < 2 || record.is_comparison() { Ok(()) } else { record.save_joined(shards, out) }
        }
        match (&self.evaluation, &self.simulation, &self.prototype, &self.trainings[..]) {
            (Some(record), None, None, []) => {
                for (folder, simulation) in &self.inner {
                    save(
                        simulation,
                        &Vec::from_iter(self.folders.iter().map(|run| run.join(folder))),
                        &out.join(folder),
                    )?;
                }
                save(record, &self.folders, out)
            }
            (None, Some(record), None, []) => save(record, &self.folders, out),
            (None, None, Some(record), []) => save(record, &self.folders, out),
            _ => Ok(()),
        }
    }
}

/// An early release's folder that was stopped may not know that rows are missing, and is then refused.
fn evaluation_in(folder: &Path) -> Result<Record<Experiment>> {
    let stopped = is_unfinished(folder).then(|| Record::load(folder)).transpose()?;
    stopped.filter(Record::is_partial).map_or_else(|| Record::load_finished(folder), Ok)
}

/// `None` if it is finished, or if only its metrics were kept.
pub(crate) fn steps_of_partial_training(folder: &Path) -> Option<String> {
    let config: TrainConfig = Document::read(&folder.join("config.yaml")).ok()?.typed().ok()?;
    let taken = read_metrics(&folder.join("metrics.csv")).ok()?.last()?.step;
    (taken < config.train.steps).then(|| format!("{taken} of {} steps", config.train.steps))
}

pub(crate) fn combined<Kind: RunKind>(
    folders: &[PathBuf],
    load: impl Fn(&Path) -> Result<Record<Kind>>,
) -> Result<Option<Record<Kind>>> {
    let runs = folders.iter().map(|folder| Ok((label_of(folder), load(folder)?)));
    Ok(Record::combine(runs.collect::<Result<_>>()?).map(|(_, record)| record))
}
