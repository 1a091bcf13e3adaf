//! One report over a sweep's points, with intervals over seeds.

use std::path::Path;

use corais_bench::Run;
use corais_bench::parts::{Axis, Cell, Chart, Report, Section, Series, Sheet, Style, mean, significant, t_interval};
use corais_core::Result;
use corais_train::{MetricsRow, read_metrics};

use super::plan::{Manifest, Point};

/// A value for each seed of each setting, with the setting's label.
type Values = Vec<(String, f64)>;

/// The values of each case and method.
#[derive(Default)]
struct Measured(Vec<([String; 2], Values)>);

impl Measured {
    fn add(&mut self, key: [String; 2], point: &Point, value: f64) {
        let index = self.0.iter().position(|entry| entry.0 == key).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push((key, Vec::new()));
        }
        self.0[index].1.push((point.label.clone(), value));
    }

    fn section(&self, name: &str, quantity: &str, labels: &[&str]) -> Result<Section> {
        let headings = ["#", "Setting", "Case", "Method", "Seeds", quantity, "95% over seeds"];
        let mut sheet = Sheet::new(format!("sweep-{name}"), format!("{name}: {quantity} of each setting"), &headings);
        sheet.notes.push("Intervals are Student's, over each seed's mean. One seed gives none. A seed with an unsolved instance is left out of its row.".into());
        let settings =
            Axis::Categories("setting (#)".into(), (1..=labels.len()).map(|number| number.to_string()).collect());
        let mut chart = Chart::new(name.into(), settings, Axis::Linear(quantity.into()));
        let mut rows = Vec::new();
        for ([case, method], all) in &self.0 {
            let mut series = Series::new(format!("{method} {case}"), Style::Marked, Vec::new());
            for (index, label) in labels.iter().enumerate() {
                let values: Vec<f64> =
                    all.iter().filter(|entry| entry.0 == *label && !entry.1.is_nan()).map(|entry| entry.1).collect();
                if all.iter().any(|entry| entry.0 == *label) {
                    let (centre, interval) = (mean(&values), t_interval(&values));
                    let shown = if values.is_empty() { "unsolved".into() } else { significant(centre, 5) };
                    let cells = [
                        (index + 1).to_string(),
                        (*label).into(),
                        case.clone(),
                        method.clone(),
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
            sheets: vec![sheet],
            figures: vec![chart.figure(&format!("sweep-{name}"))?],
        })
    }
}

/// The report, and how many points are not done.
pub(crate) fn report(out: &Path) -> Result<(Report, usize)> {
    let manifest = Manifest::read(out)?;
    let (mut validation, mut evaluation, mut unfinished) = (Measured::default(), Measured::default(), 0);
    let mut states = Sheet::new("sweep-points", "points", &["Setting", "Seed", "Folder", "State"]);
    for point in &manifest.points {
        let [training, shards] = manifest.tasks(point);
        if let Some(task) = training.iter().find(|task| task.is_done(out)) {
            let rows = read_metrics(&task.folder(out).join("metrics.csv"))?;
            if let Some(kept) = MetricsRow::best(&rows) {
                validation.add(["validation".into(), "greedy".into()], point, kept.greedy);
                validation.add(["validation".into(), "sampled".into()], point, kept.sampled);
            }
        }
        let waiting: Vec<_> = training.iter().chain(&shards).filter(|task| !task.is_done(out)).collect();
        let state = match waiting.iter().find_map(|task| task.failure(out)) {
            Some(reason) => format!("failed: {reason}"),
            None if waiting.is_empty() => "done".into(),
            None => "unfinished".into(),
        };
        states
            .rows
            .push([point.label.clone(), point.seed.to_string(), point.folder.clone(), state].map(Cell::new).into());
        unfinished += usize::from(!waiting.is_empty());
        if waiting.is_empty() {
            let runs = shards.iter().map(|task| Run::load(&task.folder(out))).collect::<Result<Vec<_>>>()?;
            add_gaps(&mut evaluation, point, &runs);
        }
    }

    let mut labels: Vec<&str> = manifest.points.iter().map(|point| &point.label[..]).collect();
    labels.dedup();
    let mut report = Report::new("sweep", &manifest.config)?;
    for (measured, name, quantity) in [(evaluation, "evaluation", "Gap-M"), (validation, "training", "cost")] {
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

fn add_gaps(measured: &mut Measured, point: &Point, shards: &[Run]) {
    let mut gaps = Measured::default();
    for row in shards.iter().flat_map(|run| &run.rows) {
        gaps.add([format!("{} {}", row.table, row.case), row.method.clone()], point, row.gap().unwrap_or(f64::NAN));
    }
    for (key, values) in gaps.0 {
        measured.add(key, point, mean(&values.iter().map(|value| value.1).collect::<Vec<_>>()));
    }
}
