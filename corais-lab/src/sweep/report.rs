//! One report over a sweep's points, with intervals over seeds.

use std::path::Path;

use corais_bench::Run;
use corais_bench::parts::{Axis, Cell, Chart, Report, Section, Series, Sheet, Style, mean, significant, t_interval};
use corais_core::io::{read_bytes, sha256, without_private_paths};
use corais_core::{ModelId, Result};
use corais_train::{MetricsRow, read_metrics};

use super::manifest::{Manifest, Point};
use crate::system::simulation;

const OWN: &str = "the point's own";

/// A value for each seed of each setting, with the setting's label and the seed.
type Values = Vec<(String, f64, u64)>;

/// The values of each case, method and model.
#[derive(Default)]
struct Measured(Vec<([String; 3], Values)>);

impl Measured {
    fn add(&mut self, key: [String; 3], point: &Point, value: f64) {
        let index = self.0.iter().position(|entry| entry.0 == key).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push((key, Vec::new()));
        }
        self.0[index].1.push((point.label.clone(), value, point.seed));
    }

    /// Adds the mean of each key's values.
    fn add_means(&mut self, point: &Point, values: impl Iterator<Item = ([String; 3], f64)>) {
        let mut each = Self::default();
        values.for_each(|(key, value)| each.add(key, point, value));
        for (key, values) in each.0 {
            self.add(key, point, mean(&values.iter().map(|value| value.1).collect::<Vec<_>>()));
        }
    }

    fn by_seed(&self, name: &str, quantity: &str) -> Sheet {
        let headings = ["Setting", "Case", "Method", "Seed", quantity];
        let mut sheet = Sheet::new(format!("sweep-{name}-seeds"), format!("{name}: each seed"), &headings);
        for ([case, method, _], values) in &self.0 {
            for (label, value, seed) in values.iter().filter(|entry| !entry.1.is_nan()) {
                sheet
                    .rows
                    .push([label, case, method, &seed.to_string(), &significant(*value, 6)].map(Cell::new).into());
            }
        }
        Sheet { folded: true, ..sheet }
    }

    fn section(&self, name: &str, quantity: &str, labels: &[&str]) -> Result<Section> {
        let headings = ["#", "Setting", "Case", "Method", "Model", "Seeds", quantity, "95% over seeds"];
        let mut sheet = Sheet::new(format!("sweep-{name}"), format!("{name}: {quantity} of each setting"), &headings);
        sheet.notes.push("Intervals are Student's, over each seed's mean. One seed gives none. A seed with an unsolved instance, or with no result, is left out of its row.".into());
        let settings =
            Axis::Categories("setting (#)".into(), (1..=labels.len()).map(|number| number.to_string()).collect());
        let mut chart = Chart::new(name.into(), settings, Axis::Linear(quantity.into()));
        chart.shows_methods = false;
        let mut rows = Vec::new();
        for ([case, method, model], all) in &self.0 {
            let mut series = Series::new(format!("{method} {case}"), Style::Points, Vec::new());
            for (index, label) in labels.iter().enumerate() {
                let values: Vec<f64> =
                    all.iter().filter(|entry| entry.0 == *label && !entry.1.is_nan()).map(|entry| entry.1).collect();
                if all.iter().any(|entry| entry.0 == *label) {
                    let (centre, interval) = (mean(&values), t_interval(&values));
                    let shown = if values.is_empty() { String::new() } else { significant(centre, 5) };
                    let cells = [
                        (index + 1).to_string(),
                        (*label).into(),
                        case.clone(),
                        method.clone(),
                        model.clone(),
                        values.len().to_string(),
                        shown,
                    ];
                    rows.push((
                        index,
                        cells
                            .into_iter()
                            .map(Cell::new)
                            .chain([interval.map(Cell::interval).unwrap_or_default()])
                            .collect(),
                    ));
                    series.points.push((index as f64, centre));
                    series.intervals.push(interval.unwrap_or([centre; 2]));
                }
            }
            chart.series.push(series);
        }
        rows.sort_by_key(|row| row.0);
        sheet.rows = rows.into_iter().map(|row| row.1).collect();
        Ok(Section {
            title: name.into(),
            about: String::new(),
            sheets: vec![sheet, self.by_seed(name, quantity)],
            figures: vec![chart.figure(&format!("sweep-{name}"))?],
        })
    }
}

/// The report, and how many points are not done.
pub(crate) fn report(out: &Path) -> Result<(Report, usize)> {
    let manifest = Manifest::read(out)?;
    let ([mut validation, mut evaluation, mut means, mut tails], mut unfinished) = (<[Measured; 4]>::default(), 0);
    let mut states =
        Sheet::new("sweep-points", "points", &["Setting", "Seed", "Folder", "State", "Its model's SHA-256"]);
    for point in &manifest.points {
        let [training, shards] = manifest.tasks(point);
        if let Some(task) = training.iter().find(|task| task.is_done(out)) {
            let rows = read_metrics(&task.folder(out).join("metrics.csv"))?;
            if let Some(kept) = MetricsRow::best(&rows) {
                validation.add(["validation".into(), "greedy".into(), OWN.into()], point, kept.greedy);
                validation.add(["validation".into(), "sampled".into(), OWN.into()], point, kept.sampled);
            }
        }
        let trained = training
            .first()
            .and_then(|task| read_bytes(&task.folder(out).join("model.safetensors")).ok())
            .map(|bytes| sha256(&bytes));
        let name = |model: Option<&ModelId>| match model {
            Some(model) if Some(&model.sha256) == trained.as_ref() => OWN.to_owned(),
            model => model.map(ToString::to_string).unwrap_or_default(),
        };
        let waiting: Vec<_> = training.iter().chain(&shards).filter(|task| !task.is_done(out)).collect();
        let state = match waiting.iter().find_map(|task| task.failure(out)) {
            Some(reason) => format!("failed: {}", without_private_paths(&reason)),
            None if waiting.is_empty() => "done".into(),
            None => "unfinished".into(),
        };
        states.rows.push(
            [
                point.label.clone(),
                point.seed.to_string(),
                point.folder.clone(),
                state,
                format!("{:.12}", trained.as_deref().unwrap_or_default()),
            ]
            .map(Cell::new)
            .into(),
        );
        unfinished += usize::from(!waiting.is_empty());
        let folders: Vec<_> = shards.iter().filter(|_| waiting.is_empty()).map(|task| task.folder(out)).collect();
        if let Some(folder) = folders.first().filter(|folder| folder.join(simulation::FILE).exists()) {
            let rows = simulation::read(folder)?.rows;
            let key = |row: &simulation::Row| [row.case.clone(), row.method.clone(), name(row.model.as_ref())];
            means.add_means(point, rows.iter().map(|row| (key(row), row.mean())));
            tails.add_means(point, rows.iter().map(|row| (key(row), row.p99())));
            continue;
        }
        let runs = folders.iter().map(|folder| Run::load(folder)).collect::<Result<Vec<_>>>()?;
        let uses = runs.first().and_then(|run| run.experiment.model_uses()).unwrap_or_default();
        let gap = |row: &corais_bench::Row| {
            let used = uses
                .iter()
                .find(|used| (&used.table, &used.case, &used.method) == (&row.table, &row.case, &row.method));
            (
                [format!("{} {}", row.table, row.case), row.method.clone(), name(used.map(|used| &used.model))],
                row.gap().unwrap_or(f64::NAN),
            )
        };
        evaluation.add_means(point, runs.iter().flat_map(|run| &run.rows).map(gap));
    }

    let mut labels: Vec<&str> = manifest.points.iter().map(|point| &point.label[..]).collect();
    labels.dedup();
    let mut report = Report::new("sweep", &manifest.config)?;
    for (measured, name, quantity) in [
        (evaluation, "evaluation", "Gap-M"),
        (means, "simulation", "mean response (s)"),
        (tails, "tail", "P99 (s)"),
        (validation, "training", "cost"),
    ] {
        if !measured.0.is_empty() {
            report.sections.push(measured.section(name, quantity, &labels)?);
        }
    }
    report.sections.push(Section {
        title: "points".into(),
        about: manifest.config.about.clone(),
        sheets: vec![states],
        figures: Vec::new(),
    });
    Ok((report, unfinished))
}
