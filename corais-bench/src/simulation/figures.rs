//! A simulation's usual figures.

use corais_core::Result;

use super::metrics::MEAN;
use super::tables::Tables;
use crate::draw::{Axis, Chart, Figure, Series, Style};
use crate::pipeline::Row;
use crate::summary::{Group, Sample, group_by};

/// The mean over seeds of each entry of a list that every run has.
fn mean_list(group: &Group, name: &str) -> Vec<f64> {
    let length = group.rows.iter().map(|row| row.list(name).len()).min().unwrap_or(0);
    (0..length).map(|index| Sample::of(group.rows, |row| row.item(name, index)).mean()).collect()
}

impl Tables<'_> {
    pub fn usual_figures(&self) -> Result<Vec<Figure>> {
        let firsts = (0..self.pivot.columns.len()).filter_map(|column| self.pivot.in_column(column).next());
        let firsts: Vec<Group> = firsts.collect();
        let load = |first: &Group| first.rows[0].value("load").as_f64();
        let mut charts = Vec::new();
        let mut add = |name: &str, place: &str, columns: &[usize], mut chart: Chart| {
            chart.note = self.pivot.remarks_in(columns);
            chart.caption += &if place.is_empty() { String::new() } else { format!(": {place}") };
            charts.push((format!("{name}-{place}"), chart));
        };
        for ([name], mut cases) in group_by(&firsts, |first| [first.rows[0].text("group").to_owned()]) {
            cases.retain(|first| load(first).is_some());
            let loads = group_by(cases.iter().copied(), |first| [first.rows[0].value("load").to_string()]);
            if cases.len() > 1 && loads.len() == cases.len() {
                let columns = Vec::from_iter(cases.iter().map(|first| first.column));
                add("load", &name, &columns, self.against_load(&cases));
            }
        }
        let mut drawn = Vec::from_iter(firsts.iter().filter(|first| first.rows[0].flag("draw")));
        drawn.extend(firsts.first().filter(|_| drawn.is_empty()));
        for first in drawn {
            let speed = Axis::Linear("replica speed / the mean".into());
            let charts = [
                ("response-times", self.distribution(first.column)),
                ("speed-by-size", self.by_size(first, "Where requests run", speed, "speed_by_size")),
                (
                    "response-by-size",
                    self.by_size(first, "Who waits", Axis::Log(MEAN.words.into()), "response_by_size"),
                ),
            ];
            for (name, chart) in
                charts.into_iter().filter(|(name, chart)| *name == "response-times" || !chart.is_empty())
            {
                add(name, &first.rows[0].case, &[first.column], chart);
            }
        }
        charts.iter().map(|(name, chart)| chart.figure(name)).collect()
    }

    /// `cases` has a group of each case, and they differ in their load.
    fn against_load(&self, cases: &[&Group]) -> Chart {
        let main = &self.main;
        // A method that cannot keep up would press all the others into one line; the table has it.
        let bests = cases.iter().filter_map(|first| Some(first.best(main)?.mean(main)));
        let highest = if self.has_objective() { f64::INFINITY } else { 4.0 * bests.fold(0.0, f64::max) };
        let load = |group: &Group| {
            let is_drawn = cases.iter().any(|first| first.column == group.column) && group.mean(main) <= highest;
            is_drawn.then(|| group.rows[0].number("load"))
        };
        let series = (0..self.pivot.lines.len()).map(|line| self.pivot.series(line, main, Style::Marked, load));
        let (caption, axis) = match self.has_objective() {
            true => ("The objective against load", Axis::Linear(main.words.into())),
            false => ("Response time against load", Axis::Log(main.words.into())),
        };
        Chart::new(caption.into(), Axis::Linear("load".into()), axis, series)
    }

    /// A curve ends below 100% by the requests that got no result.
    fn distribution(&self, column: usize) -> Chart {
        let series = self.pivot.in_column(column).map(|group| {
            let answered = |row: &Row| 1.0 / (1.0 + row.count("no_result") / row.count("completed"));
            let share = Sample::of(group.rows, answered).mean();
            let times = mean_list(&group, "percentiles").into_iter().zip(0..).skip(1);
            let points = times.filter(|point| point.0 > 0.0).map(|(time, percent)| (time, share * f64::from(percent)));
            Series::new(group.title(), Style::Line, points)
        });
        let (x, y) = (Axis::Log("response time (s)".into()), Axis::Linear("requests answered (%)".into()));
        Chart::new("Response times".into(), x, y, series)
    }

    /// With many methods, only the first, the best and the one that they are compared with.
    fn by_size(&self, first: &Group, caption: &str, y: Axis, list: &str) -> Chart {
        let chosen = [self.against, first.best(&MEAN).map(|best| best.line), Some(0)];
        let is_drawn =
            |it: &Group| self.pivot.lines.len() <= 4 || self.against.is_none() || chosen.contains(&Some(it.line));
        let series = self.pivot.in_column(first.column).filter(is_drawn).map(|group| {
            Series::new(group.title(), Style::Marked, (5..).step_by(10).map(f64::from).zip(mean_list(&group, list)))
        });
        Chart::new(caption.into(), Axis::Linear("input size (percentile)".into()), y, series)
    }
}
