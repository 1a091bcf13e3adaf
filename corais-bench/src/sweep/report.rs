//! One report over a sweep's points, with intervals over seeds.

use std::collections::BTreeSet;

use corais_core::{Method, Result};
use corais_edge::Outcome;

use super::rows::{OWN, PointState, SweepResults, SweepRow};
use crate::draw::{Axis, Chart, Figure, Series, Style};
use crate::pipeline::{Groups, Sample};
use crate::report::{Caveats, Cell, Report, Section, Sheet};
use crate::simulation::{REMARKS, Remark, remarks_note};

/// Each table's name, and what its values are.
const TABLES: [(&str, &str); 4] =
    [("evaluation", "Gap-M"), ("simulation", "mean response (s)"), ("tail", "P99 (s)"), ("training", "cost")];

const PUBLISHED: &str = "paper's Gap-M";

impl SweepResults {
    /// A section for each kind of result, and one on the points. It ends with `config`.
    pub fn report(&self, points: &[PointState], config: &impl serde::Serialize, about: &str) -> Result<Report> {
        let mut settings: Vec<&str> = points.iter().map(|point| &point.label[..]).collect();
        settings.dedup();
        let mut report = Report::new("sweep", config)?;
        for (name, quantity) in TABLES {
            let rows: Vec<SweepRow> = self.rows.iter().filter(|row| row.table == name).cloned().collect();
            if !rows.is_empty() {
                let groups = Groups::by(&rows, |row| [&row.case, &row.method, &row.model].map(String::clone))?;
                let table = Table { name, quantity, settings: &settings, rows: &rows, groups };
                report.sections.push(Section::new(name, "", vec![table.means(), table.seeds()], vec![table.figure()?]));
            }
        }
        let headings = ["Setting", "Seed", "Folder", "State", "Its model's SHA-256"];
        let mut states = Sheet::new("sweep-points", "points", &headings);
        for point in points {
            let model = format!("{:.12}", point.model.as_deref().unwrap_or_default());
            states.rows.push(
                [&point.label, &point.seed.to_string(), &point.folder, &point.state, &model].map(Cell::new).into(),
            );
        }
        report.sections.push(Section::new("points", about, vec![states], Vec::new()));
        report.with_caveats(self.caveats(points, settings.len()))
    }

    fn caveats(&self, points: &[PointState], settings: usize) -> Caveats {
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

struct Table<'a> {
    name: &'a str,
    quantity: &'a str,
    settings: &'a [&'a str],
    rows: &'a [SweepRow],
    /// By case, method and model.
    groups: Groups<'a, SweepRow>,
}

fn of_setting<'a>(rows: &[&'a SweepRow], setting: &str) -> Vec<&'a SweepRow> {
    rows.iter().copied().filter(|row| row.setting == setting).collect()
}

fn values(rows: &[&SweepRow]) -> Sample {
    Sample::of(rows, |row| row.value).measured()
}

fn remarks(rows: &[&SweepRow]) -> Cell {
    let outcomes: Vec<&Outcome> = rows.iter().flat_map(|row| &row.outcomes).collect();
    let mut remarks = Remark::on_runs(&outcomes);
    let unsolved: f64 = rows.iter().filter(|row| row.outcomes.is_empty()).map(|row| row.no_result).sum();
    let left_out = rows.len() - values(rows).values.len();
    remarks.extend((unsolved > 0.0).then(|| format!("unsolved instances: {unsolved}")));
    remarks.extend((left_out > 0).then(|| format!("seeds left out: {left_out} of {}", rows.len())));
    remarks.extend((rows.len() - left_out > 1 && values(rows).is_one_run).then(|| "the same run in every seed".into()));
    Cell::new(remarks.join("; "))
}

/// Only a simulation has requests to count.
fn no_result(rows: &[&SweepRow]) -> Cell {
    if rows[0].outcomes.is_empty() {
        Cell::default()
    } else {
        Cell::count(Sample::of(rows, |row| row.no_result).mean())
    }
}

fn is_optional(heading: &str) -> bool {
    [PUBLISHED, "No result", "Remarks"].contains(&heading)
}

impl Table<'_> {
    fn means(&self) -> Sheet {
        let Self { name, quantity, .. } = self;
        let headings = [
            "#",
            "Setting",
            "Case",
            "Method",
            "Model",
            "Seeds",
            quantity,
            "95% over seeds",
            PUBLISHED,
            "No result",
            "Remarks",
        ];
        let mut sheet = Sheet::new(format!("sweep-{name}"), format!("{name}: {quantity} of each setting"), &headings);
        for (setting, number) in self.settings.iter().zip(1..) {
            for ([case, method, model], rows) in self.groups.iter() {
                let rows = of_setting(rows, setting);
                let sample = values(&rows);
                if !rows.is_empty() {
                    sheet.rows.push(vec![
                        Cell::new(number),
                        Cell::new(setting),
                        Cell::new(case),
                        Cell::new(method),
                        Cell::new(model),
                        Cell::new(sample.values.len()),
                        Cell::digits(sample.mean(), 5),
                        Cell::interval(sample.interval(), |end| format!("{end:.4}")),
                        Cell::paper(rows[0].published.as_deref()),
                        no_result(&rows),
                        remarks(&rows),
                    ]);
                }
            }
        }
        sheet.notes.push("Intervals are Student's, over each seed's mean. One seed gives none. A seed with an unsolved instance, or with no result, is left out of its row.".into());
        if self.rows.iter().any(|row| row.published.is_some()) {
            sheet.notes.push("The column marked paper's is quoted from Hu et al.".into());
        }
        sheet.notes.extend(remarks_note(self.rows.iter().flat_map(|row| &row.outcomes)));
        sheet.without_empty(is_optional)
    }

    fn seeds(&self) -> Sheet {
        let headings = ["Setting", "Case", "Method", "Seed", self.quantity, "No result", "Remarks"];
        let mut sheet =
            Sheet::new(format!("sweep-{}-seeds", self.name), format!("{}: each seed", self.name), &headings);
        for row in self.groups.iter().flat_map(|(_, rows)| rows).filter(|row| !row.value.is_nan()) {
            let names = [&row.setting, &row.case, &row.method, &row.seed.to_string()].map(Cell::new);
            sheet.rows.push([&names[..], &[Cell::digits(row.value, 6), no_result(&[row]), remarks(&[row])]].concat());
        }
        Sheet { folded: true, ..sheet.without_empty(is_optional) }
    }

    /// The rows by their label in a legend. It leaves out a case or a network that follows from the setting.
    fn series(&self) -> Result<Groups<'_, SweepRow, 1>> {
        let cases: BTreeSet<_> = self.rows.iter().map(|row| &row.case).collect();
        let settings: BTreeSet<_> = self.rows.iter().map(|row| &row.setting).collect();
        let pairs: BTreeSet<_> = self.rows.iter().map(|row| (&row.setting, &row.case)).collect();
        let shows_case = cases.len() == 1 || pairs.len() > settings.len();
        // The methods of the training table are decodings, and name no network.
        let trained = self.rows.iter().filter(|row| row.model == OWN && row.table != "training");
        let networks: BTreeSet<_> = trained.map(|row| Method::parse(&row.method).name).collect();
        Groups::by(self.rows, |row| {
            let mut label = row.method.clone();
            if row.model == OWN && networks.len() > 1 {
                label = label.replacen(Method::parse(&row.method).name, "its network", 1);
            }
            [if shows_case { format!("{label} {}", row.case) } else { label }]
        })
    }

    fn figure(&self) -> Result<Figure> {
        let series = self.series()?;
        let series = series.iter().map(|([label], rows)| {
            let samples = self.settings.iter().map(|setting| values(&of_setting(rows, setting)));
            Series::of_means(label, Style::Points, (0..).map(f64::from).zip(samples))
        });
        let numbers = (1..=self.settings.len()).map(|number| number.to_string()).collect();
        let x = Axis::Categories("setting (#)".into(), numbers);
        let mut chart = Chart::new(self.name.into(), x, Axis::Linear(self.quantity.into()), series);
        chart.shows_methods = false;
        let note = |remark: &Remark| {
            let rows = self.rows.iter().filter(|row| row.outcomes.iter().any(|outcome| remark.fits(outcome)));
            let places: BTreeSet<_> =
                rows.filter_map(|row| self.settings.iter().position(|it| *it == row.setting)).collect();
            let numbers: Vec<String> = places.iter().map(|place| format!("#{}", place + 1)).collect();
            (!numbers.is_empty()).then(|| format!("{}: {}", remark.name, numbers.join(", ")))
        };
        chart.note = REMARKS.iter().filter_map(note).collect::<Vec<_>>().join("; ");
        chart.figure(&format!("sweep-{}", self.name))
    }
}
