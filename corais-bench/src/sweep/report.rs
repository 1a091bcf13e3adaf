//! One report over a sweep's points.

use corais_core::{Result, TableStyle};

use super::ablation::{ablation, ablation_sheet};
use super::arrangement::arrange;
use super::details::{detail_sheets, states};
use super::figures::{against_keys, learning_curves, settings_figure};
use super::rows::{PointState, SweepResults};
use crate::evaluation::Datasets;
use crate::pipeline::Row;
use crate::report::{Caveats, Report, Section, Sheet};
use crate::summary::{Best, Format, Metric, group_by};

const VALIDATION: Metric =
    Metric { name: "cost", ..Metric::new("value", "Cost", "validation cost", Format::Significant(5)) }
        .with_best(Best::Lowest);

impl SweepResults {
    /// The ablation table with its figures, and then the details. It ends with `config`, which changes the `keys`.
    pub fn report(
        &self,
        points: &[PointState],
        (about, style, keys): (&str, &TableStyle, &[&str]),
        config: &impl serde::Serialize,
        datasets: &Datasets,
    ) -> Result<Report> {
        let mut report = Report::new(&style.title_or("Ablation"), about, config)?;
        let caveats = self.caveats(points);
        let is_whole = caveats.partial.is_none();
        let paper = &datasets.paper;
        let of_table = |name: &str| -> Vec<&Row> { self.rows.iter().filter(|row| row.table == name).collect() };
        let mut tables = ["evaluation", "simulation", "training"].into_iter().filter(|name| !of_table(name).is_empty());
        let yardsticks = group_by(of_table("training"), |row| [row.text("yardstick").to_owned()]);
        let is_comparable = yardsticks.len() <= 1;
        let validation = if is_comparable { VALIDATION } else { VALIDATION.with_best(Best::Unmarked) };
        let mut section = Section::default();
        if let Some(main) = tables.next() {
            let metrics = if main == "training" { &[validation] } else { &self.metrics[..] };
            let rows = arrange(&of_table(main));
            let pivot = ablation(&rows, style);
            let mut sheet = Sheet::new("ablation", about, "results of each setting");
            let done = "Every point is done. Each has its own report, which the keys of the evaluation shape.";
            sheet.asides.extend(is_whole.then(|| done.to_owned()));
            section.sheets.push(ablation_sheet(sheet, &pivot, metrics, paper).styled(style));
            if main != "training" || is_comparable {
                section.finding = pivot.finding(&metrics[0]);
            } else {
                report.warnings.push(
                    "The settings differ in their reward or their validation data, so their costs cannot be ranked; give the sweep an `evaluate`".into(),
                );
            }
            section.figures = against_keys(&rows, style, metrics)?;
            section.figures.push(settings_figure(&format!("sweep-{main}"), &pivot, &metrics[0])?);
            // The report opens with one figure of the scores, and one of the learning.
            section.figures.splice(1..1, learning_curves(&self.curves, style)?);
            if is_whole {
                report.warnings.extend(pivot.unused_style(metrics, &section.sheets, keys));
            }
        }
        if let Some(training) = tables.next_back() {
            let rows = arrange(&of_table(training));
            let pivot = ablation(&rows, style);
            let sheet = Sheet::new("validation", about, "validation cost of each setting").folded();
            section.sheets.push(ablation_sheet(sheet, &pivot, &[validation], paper));
            section.figures.push(settings_figure("sweep-training", &pivot, &validation)?);
        }
        section.sheets.extend(detail_sheets(&self.rows, paper));
        section.sheets.push(Sheet { folded: is_whole, ..states(points) });
        report.sections.push(section);
        report.with_caveats(caveats)
    }

    fn caveats(&self, points: &[PointState]) -> Caveats {
        let settings = group_by(points, |point| [point.setting.key.clone()]).len();
        let done = points.iter().filter(|point| point.is_done).count();
        let partial = (done < points.len()).then(|| format!("{done} of {} points", points.len()));
        let advice = partial.iter().map(|extent| {
            format!("This is a partial run, with {extent} done. The same `corais sweep` command does the rest")
        });
        let warnings = self.warnings.iter().map(|(warning, labels)| match labels.len() < settings {
            true => format!("With {}: {warning}", Vec::from_iter(labels.iter().cloned()).join("; ")),
            false => warning.clone(),
        });
        Caveats { warnings: advice.chain(warnings).collect(), partial }
    }
}
