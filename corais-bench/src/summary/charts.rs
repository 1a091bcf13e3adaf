//! The figures that a pivot gives, for any metric.

use corais_core::{FigureConfig, Result};

use super::group::Group;
use super::grouping::group_by;
use super::metrics::{Format, Metric};
use super::pivot::Pivot;
use super::statistics::Sample;
use crate::draw::{Axis, Chart, Figure, Series, Style};

/// Axes show times in milliseconds.
fn drawn(group: &Group, metric: &Metric) -> Sample {
    let mut sample = group.sample(metric);
    sample.values.iter_mut().for_each(|value| *value *= if metric.is_time() { 1e3 } else { 1.0 });
    sample
}

impl Pivot<'_> {
    fn words(&self, metric: &Metric) -> String {
        self.name_of(metric, metric.words).plain
    }

    pub fn axis(&self, metric: &Metric) -> Axis {
        match metric.format {
            Format::Gap if self.rows().any(|row| row.flag("gap_is_value")) => {
                Axis::Linear("gap, or the objective where the best is 0".into())
            }
            Format::Gap => Axis::Gap(self.words(metric)),
            _ if metric.is_time() => Axis::Log(self.name_of(metric, format!("{} (ms)", metric.words)).plain),
            _ => Axis::Linear(self.words(metric)),
        }
    }

    /// A series for one line: its mean of `y` in each group that `x` gives a place.
    pub fn series(&self, line: usize, y: &Metric, style: Style, x: impl Fn(&Group) -> Option<f64>) -> Series {
        let mut samples = Vec::from_iter(self.in_line(line).filter_map(|group| Some((x(&group)?, drawn(&group, y)))));
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let range = if self.is_ablation { Sample::spread } else { Sample::interval };
        Series::of_means(self.legend(line, y.is_time()), style, samples, range)
    }

    fn legend(&self, line: usize, shows_time: bool) -> String {
        let is_piped = shows_time && self.in_line(line).any(|group| group.rows[0].is_external());
        format!("{}{}", self.lines[line].title, if is_piped { " (time includes the pipe)" } else { "" })
    }

    /// A series for every line.
    pub fn chart(
        &self,
        caption: String,
        axis: Axis,
        y: &Metric,
        style: Style,
        x: impl Fn(&Group) -> Option<f64>,
    ) -> Chart {
        let series = (0..self.lines.len()).map(|line| self.series(line, y, style, &x));
        Chart { marks_in_turn: self.is_ablation, ..Chart::new(caption, axis, self.axis(y), series) }
    }

    /// The chosen lines side by side in each of the chosen columns.
    pub fn against_columns(&self, lines: &[usize], columns: &[usize], y: &Metric) -> Chart {
        let names: Vec<String> = columns.iter().map(|column| self.column_name(*column)).collect();
        let place = |group: &Group| Some(columns.iter().position(|column| *column == group.column)? as f64);
        let series = lines.iter().map(|line| self.series(*line, y, Style::Points, place));
        let caption = format!("The {} in each case", self.words(y));
        let title = match names.iter().all(String::is_empty) {
            true => "",
            false if self.rows().all(|row| row.text("scale") == row.case) => {
                "(edges in all, edges of the region, requests)"
            }
            false => "case",
        };
        let x = Axis::Categories(self.style.heading(&["case"], title).plain, names);
        Chart { marks_in_turn: self.is_ablation, ..Chart::new(caption, x, self.axis(y), series) }
    }

    /// A point for each of the chosen lines in one column. A curve joins methods that differ only in their budget.
    fn against_metric(&self, lines: &[usize], column: usize, [y, x]: [&Metric; 2]) -> Chart {
        let point = |group: &Group| (drawn(group, x).mean(), drawn(group, y).mean());
        let mut groups = Vec::from_iter(lines.iter().filter_map(|line| self.get(*line, column)));
        groups.retain(|group| (point(group).0 + point(group).1).is_finite());
        let legend = |group: &Group| self.legend(group.line, x.is_time() || y.is_time());
        let dot = |group: &Group| {
            Series::of_means(legend(group), Style::Points, [(point(group).0, drawn(group, y))], Sample::interval)
        };
        let mut series = Vec::from_iter(groups.iter().map(dot));
        let family = |Group { rows, .. }: &Group| {
            [rows[0].entry.method.family(), rows[0].entry.model.clone().unwrap_or_default(), rows[0].variant.clone()]
        };
        for (_, kin) in group_by(&groups, family) {
            let mut curve = Vec::from_iter(kin.iter().map(|group| point(group)));
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
            series.push(Series::new(legend(kin[0]), Style::Curve, curve));
        }
        let case = self.heading(&self.columns[column][0]);
        let place = if case.plain.is_empty() { String::new() } else { format!(": {case}") };
        let caption = format!("The {} against the {}{place}", self.words(y), self.words(x));
        Chart::new(caption, self.axis(x), self.axis(y), series)
    }

    /// A line for each of the chosen lines, through its points in the chosen columns.
    fn across_columns(&self, lines: &[usize], columns: &[usize], [y, x]: [&Metric; 2]) -> Chart {
        let place =
            |group: &Group| Some(drawn(group, x).mean()).filter(|x| x.is_finite() && columns.contains(&group.column));
        let series = lines.iter().map(|line| self.series(*line, y, Style::Marked, place));
        Chart::new(format!("The {} against the {}", self.words(y), self.words(x)), self.axis(x), self.axis(y), series)
    }

    /// The figures that a config asks for, given the metrics on its axes and the labels of the config's cases.
    pub fn figures(&self, name: &str, config: &FigureConfig, axes: &[Metric], cases: &[String]) -> Result<Vec<Figure>> {
        let is_listed =
            |line: &usize| config.methods.is_empty() || self.lines[*line].place_in(&config.methods) < usize::MAX;
        let lines: Vec<usize> = (0..self.lines.len()).filter(is_listed).collect();
        let chosen = (0..cases.len()).filter(|case| config.cases.is_empty() || config.cases.contains(case));
        let columns: Vec<usize> = chosen.filter_map(|case| self.column(&cases[case])).collect();
        let charts = match axes {
            [y, x] if config.across_cases => {
                vec![(format!("{name}-{}-{}", y.name, x.name), self.across_columns(&lines, &columns, [y, x]))]
            }
            [y, x] => Vec::from_iter(columns.iter().map(|column| {
                let name = format!("{name}-{}-{}-{}", y.name, x.name, self.columns[*column][0]);
                (name, self.against_metric(&lines, *column, [y, x]))
            })),
            [y] => vec![(format!("{name}-{}-scale", y.name), self.against_columns(&lines, &columns, y))],
            _ => Vec::new(),
        };
        charts.iter().filter(|(_, chart)| !chart.is_empty()).map(|(name, chart)| chart.figure(name)).collect()
    }
}
