//! A simulation's tables. A figure without a value is an empty cell.

use corais_core::Text;
use corais_edge::Simulation;

use super::metrics::{
    COMPLETED, DROPPED, LIVE_MEAN, LIVE_P99, MEAN, METRICS, NO_RESULT, P99, REFUSED, THROUGHPUT, USUAL, UTILISATION,
    region_rows,
};
use crate::pipeline::{Row, models_note};
use crate::report::{Cell, Heading, Sheet};
use crate::summary::{Best, Column, ENERGY, Format, Group, Line, MISSED, Metric, Pivot, Sample, mean};

const RATIO: Metric = Metric::new("", "", "", Format::Ratio);

fn unmarked(metric: Metric) -> Metric {
    metric.with_best(Best::Unmarked)
}

pub(super) struct Tables<'a> {
    pub pivot: &'a Pivot<'a>,
    pub config: &'a Simulation,
    /// The line that the others are compared with, unless that is the best.
    pub against: Option<usize>,
    /// The config's `metrics`.
    pub chosen: &'a [Metric],
    /// The objective if there is one, and else the mean response time.
    pub main: Metric,
}

impl Tables<'_> {
    /// The first is the main table.
    pub fn sheets(&self) -> Vec<Sheet> {
        let pivot = self.pivot;
        let intervals = || self.by_method("simulation-intervals", "every case, with intervals").folded();
        let mut sheets = match pivot.columns.len() {
            _ if !self.chosen.is_empty() => {
                vec![self.of_metrics(pivot, "simulation", "means over the seeds", self.chosen), intervals()]
            }
            1 if self.has_objective() => vec![self.by_method("simulation", "the objective in the simulated system")],
            1 => vec![self.by_method("simulation", "response times in the simulated system")],
            // A ratio to 0 says nothing.
            _ if self.has_objective() && pivot.rows().any(|row| self.main.of(row) <= 0.0) => {
                vec![self.of_metrics(pivot, "simulation", "the objective", &[self.main]), intervals()]
            }
            _ if self.has_objective() => vec![self.by_case("simulation", "the objective", self.main), intervals()],
            _ => vec![
                self.by_case("simulation", "mean response time", MEAN),
                self.by_case("simulation-p99", "99th percentile of response time", P99),
                intervals(),
            ],
        };
        sheets[0].asides.extend(models_note(pivot.rows()));
        sheets[0] = sheets[0].clone().styled(pivot.style);
        sheets.extend(self.config.per_region.then(|| self.regions()).flatten());
        sheets.extend(pivot.rows().any(|row| row.value("live").is_object()).then(|| self.live()));
        sheets.push(self.details());
        sheets
    }

    pub fn has_objective(&self) -> bool {
        self.main.name != MEAN.name
    }

    /// Those of `missed` and `energy` that say more than the other columns do.
    fn deadlines_and_energy(&self) -> Vec<Metric> {
        // Without deadlines, the missed requests are those that failed or were lost.
        let has_late = |row: &Row| {
            let [failed, all] =
                [row.count("failed") + row.count("lost"), row.count("no_result") + row.count("completed")];
            (MISSED.of(row) - failed / all).abs() > 1e-9
        };
        let shown =
            [(MISSED, self.pivot.rows().any(has_late)), (ENERGY, self.pivot.rows().any(|row| ENERGY.of(row) > 0.0))];
        shown.into_iter().filter(|(_, is_shown)| *is_shown).map(|(metric, _)| metric).collect()
    }

    fn sheet(&self, name: &str, contents: &str, metrics: &[Metric]) -> Sheet {
        let mut sheet = Sheet::new(name, &self.config.about, contents);
        match Pivot::repeats(self.pivot.groups()).as_str() {
            "1" => {
                sheet.note("One seeded run for each method, on the same requests.");
                sheet.asides.push("The key `seeds` gives intervals.".into());
            }
            seeds => sheet.note(format!("Means over {seeds} seeds. In each seed all methods meet the same requests, and comparisons are paired by seed.")),
        }
        sheet.notes.extend(self.pivot.objective_note());
        sheet.notes.extend(self.pivot.marks_note(metrics));
        sheet.note("Every figure covers the time from the first request after any warm-up to the last result. Times cover the requests that got a result.");
        if self.config.measures_time() && self.pivot.rows().any(Row::is_external) {
            sheet.note("Response times include the time of each decision, which for a separate program includes the pipe to it and back.");
        }
        sheet.notes.extend(self.pivot.remarks_note());
        sheet
    }

    /// Methods down, and these metrics for each of the pivot's columns.
    fn of_metrics(&self, pivot: &Pivot, name: &str, contents: &str, metrics: &[Metric]) -> Sheet {
        let mut sheet = self.sheet(name, contents, metrics);
        sheet.notes.extend(
            pivot.groups().any(|it| it.sample(&MEAN).has_spread()).then(|| "± is the standard deviation.".into()),
        );
        let columns = Vec::from_iter(metrics.iter().flat_map(|metric| pivot.columns_with_spread(*metric)));
        pivot.wide(sheet, &[Column::line("Method")], &columns, &[Column::remarks_on_line()])
    }

    fn regions(&self) -> Option<Sheet> {
        let rows: Vec<Row> = self.pivot.rows().flat_map(region_rows).collect();
        let region = |row: &Row| {
            let name = format!("{} region {}", self.pivot.heading(&row.case), row.value("region"));
            [name.trim().to_owned(), String::new()]
        };
        let pivot = Pivot::new(&rows, self.pivot.style, Line::of_method, region);
        let has_values = |metric: &&Metric| rows.iter().any(|row| !metric.of(row).is_nan());
        let mut metrics = Vec::from_iter(self.chosen.iter().filter(has_values).copied());
        if metrics.is_empty() {
            metrics = [vec![MEAN, P99], self.deadlines_and_energy()].concat();
        }
        if rows.iter().any(|row| NO_RESULT.of(row) > 0.0)
            && !metrics.iter().any(|it| [NO_RESULT.name, COMPLETED.name].contains(&it.name))
        {
            metrics.push(NO_RESULT);
        }
        let contents = "each region, over the requests that start in it";
        self.pivot
            .rows()
            .all(|row| row.value("regions").is_array())
            .then(|| self.of_metrics(&pivot, "simulation-regions", contents, &metrics))
    }

    /// A row for each case and method, with these columns and the remarks.
    fn long<'c>(&self, sheet: Sheet, columns: impl IntoIterator<Item = Column<'c>>) -> Sheet {
        let names = [Column::case(), Column::line("Method")];
        self.pivot.long(sheet, &Vec::from_iter(names.into_iter().chain(columns).chain([Column::remarks()])))
    }

    fn reference(&self) -> Text {
        self.against.map_or("the best".into(), |line| self.pivot.lines[line].title.clone())
    }

    fn reference_of<'g>(&self, group: &Group<'g>, metric: &Metric) -> Option<Group<'g>> {
        self.against.map_or_else(|| group.best(metric), |line| group.pivot.get(line, group.column))
    }

    fn log_ratio(&self, group: &Group, metric: &Metric) -> Option<Sample> {
        Some(group.log_ratio(&self.reference_of(group, metric)?, metric))
    }

    /// Its geometric mean over the seeds.
    fn ratio(&self, group: &Group, metric: &Metric) -> f64 {
        let ratio = self.log_ratio(group, metric).map(|logs| logs.mean().exp());
        ratio.filter(|ratio| ratio.is_finite()).unwrap_or(f64::NAN)
    }

    fn by_method(&self, name: &str, contents: &str) -> Sheet {
        let main = self.main;
        let interval = |group: Group| {
            let ends = self.log_ratio(&group, &main).and_then(|logs| logs.interval()).filter(|[low, high]| low < high);
            Cell::interval(ends, |end| RATIO.show(end.exp(), None))
        };
        let ratio =
            Column::new(format!("Over {}", self.reference()), move |group| RATIO.show(self.ratio(&group, &main), None));
        let mut columns = vec![
            self.pivot.column_of(main),
            Column::interval("95% of the mean", Metric { format: Format::Significant(3), ..main }).optional(),
            if self.has_objective() { ratio.optional() } else { ratio },
            Column::new("95% of the ratio", interval).optional(),
        ];
        let others = match self.has_objective() {
            true => vec![MEAN, P99, UTILISATION, NO_RESULT],
            false => vec![P99, unmarked(THROUGHPUT), UTILISATION, NO_RESULT],
        };
        columns.extend(
            [self.deadlines_and_energy(), others].concat().into_iter().map(|metric| self.pivot.column_of(metric)),
        );
        self.long(self.sheet(name, contents, &[main]), columns)
    }

    /// Cases down and methods across, as ratios.
    fn by_case(&self, name: &str, quantity: &str, metric: Metric) -> Sheet {
        let pivot = self.pivot;
        let reference = self.reference();
        let unit = if self.has_objective() { "" } else { " (s)" };
        let others = Vec::from_iter((0..pivot.lines.len()).filter(|line| Some(*line) != self.against));
        let mut sheet = self.sheet(name, &format!("{quantity}, over that of {reference}"), &[metric]);
        sheet.columns.extend([pivot.heading("Case"), format!("{reference}{unit}").into()].map(Heading::new));
        for line in others.iter().map(|line| &pivot.lines[*line]) {
            let group = line.group(pivot.style).map(|(_, (title, _))| pivot.heading(title)).unwrap_or_default();
            sheet.columns.push(Heading { group, ..Heading::new(line.title.clone()) });
        }
        sheet.add_columns(["Remarks"]);
        let ratio = |line, column| pivot.get(line, column).map_or(f64::NAN, |group| self.ratio(&group, &metric));
        let show = |ratio: f64| RATIO.show(ratio, pivot.digits(&metric));
        let all = Vec::from_iter(0..pivot.columns.len());
        for &column in &all {
            let base = pivot.in_column(column).next().and_then(|group| self.reference_of(&group, &metric));
            let seconds = |base: Group| {
                let cell = base.show(&Metric { format: Format::Significant(3), ..metric }, base.mean(&metric));
                cell.bold_if(self.against.is_some() && base.is_bold(&metric))
            };
            let mut row = vec![pivot.heading(&pivot.columns[column][0]).into(), base.map(seconds).unwrap_or_default()];
            let is_bold = |line| pivot.get(line, column).is_some_and(|group| group.is_bold(&metric));
            row.extend(others.iter().map(|line| show(ratio(*line, column)).bold_if(is_bold(*line))));
            row.push(Cell::new(pivot.remarks_in(&[column])));
            sheet.rows.push(row);
        }
        let overall = |line: &usize| show(mean(&Vec::from_iter(all.iter().map(|it| ratio(*line, *it).ln()))).exp());
        let mut row = vec![Cell::new("Geometric mean"), Cell::default()];
        row.extend(others.iter().map(overall).chain([Cell::new(pivot.remarks_in(&all))]));
        sheet.rows.push(row);
        sheet.without_empty_columns()
    }

    fn live(&self) -> Sheet {
        let mut sheet = Sheet::new("simulation-live", "", "the same requests through real server processes");
        sheet.note("The processes, sockets and bytes are real; the hardware and the links' delays are emulated. Live times are scaled back to the simulation's.");
        let simulated = |heading, metric| Column::new(heading, move |group| group.cell(&unmarked(metric)));
        self.long(
            sheet,
            [
                self.pivot.column_of(LIVE_MEAN),
                simulated("Simulated mean (s)", MEAN),
                Column::new("Live / simulated", |group| RATIO.show(group.mean(&LIVE_MEAN) / group.mean(&MEAN), None)),
                self.pivot.column_of(LIVE_P99),
                simulated("Simulated P99 (s)", P99),
            ],
        )
    }

    fn details(&self) -> Sheet {
        let has_any = |metric: &Metric| self.pivot.rows().any(|row| metric.of(row) > 0.0);
        let is_shown = |metric: &Metric| ![DROPPED.name, REFUSED.name].contains(&metric.name) || has_any(metric);
        let metrics = Vec::from_iter(METRICS[USUAL..].iter().copied().filter(is_shown).map(unmarked));
        let mut sheet = Sheet::new("simulation-details", "", "details").folded();
        sheet.note("The makespan is the length of the time that every figure covers. Actual / predicted is the mean, over decisions, of the time to the last result over the objective's value for the edges that got a request; the error is its mean distance from 1.");
        sheet.notes.extend(self.pivot.marks_note(&metrics));
        let tuned = |Group { rows, .. }: Group| {
            let method = format!("{} is {}", rows[0].entry.method, rows[0].value("stands_for").as_str()?);
            Some(if rows[0].case.is_empty() { method } else { format!("{method} in “{}”", rows[0].case) })
        };
        let tuned = Vec::from_iter(self.pivot.groups().filter_map(tuned)).join("; ");
        if !tuned.is_empty() {
            sheet.note(format!("With the constants that were tuned for the case, {tuned}."));
        }
        self.long(sheet, metrics.iter().map(|metric| self.pivot.column_of(*metric)).chain([Column::model()]))
    }
}
