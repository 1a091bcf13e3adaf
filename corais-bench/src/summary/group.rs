//! The rows behind one cell of a table, and how they compare with the others in their column.

use corais_core::Bold;

use super::metrics::{Best, Format, Metric};
use super::pivot::Pivot;
use super::statistics::{Over, Sample};
use crate::pipeline::{Row, mixes_backends};
use crate::report::{Cell, percent};

/// Figures that differ by less than this share are equal.
const ROUNDING: f64 = 1e-9;

/// The rows of one line in one column, in the order of their repeats. There is at least one.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub pivot: &'a Pivot<'a>,
    pub line: usize,
    pub column: usize,
    pub rows: &'a [&'a Row],
}

impl<'a> Group<'a> {
    pub fn title(&self) -> &'a str {
        &self.pivot.lines[self.line].title.plain
    }

    /// Whether a config may call it so. A label may stand for another method in each case.
    pub fn is_called(&self, name: &str) -> bool {
        let is_setting = !self.rows[0].setting.key.is_empty();
        let names = if is_setting { &self.pivot.lines[self.line].names } else { &self.rows[0].entry.names() };
        names.iter().any(|own| own == name)
    }

    /// Whether it is one of the user's metrics, and a row that has a result was never scored by it.
    pub fn lacks(&self, metric: &Metric) -> bool {
        let is_unscored = |row: &&Row| !row.own_metrics.contains_key(metric.name) && row.text("status") != "unsolved";
        metric.is_own() && self.rows.iter().any(is_unscored)
    }

    /// Times from several back ends share no mean.
    pub fn can_pool(&self, metric: &Metric) -> bool {
        !metric.is_time() || !mixes_backends(self.rows)
    }

    pub fn sample(&self, metric: &Metric) -> Sample {
        let can_pool = self.can_pool(metric);
        Sample::of(self.rows, |row| if can_pool { metric.of(row) } else { f64::NAN })
    }

    pub fn mean(&self, metric: &Metric) -> f64 {
        self.sample(metric).mean()
    }

    /// A method does not win by leaving requests without a result that the metric ignores, or by giving no answer.
    fn shortfall(&self, metric: &Metric) -> [f64; 2] {
        let unpaid = |row: &Row| if metric.field == "missed" { 0.0 } else { row.unpaid_requests() };
        [Sample::of(self.rows, unpaid).mean(), Sample::of(self.rows, |row| row.count("fallbacks")).mean()]
    }

    /// The groups that are ranked in its column.
    pub fn rivals(&self) -> impl Iterator<Item = Self> + use<'a> {
        let pivot = self.pivot;
        pivot.in_column(self.column).filter(|group| !pivot.lines[group.line].is_baseline)
    }

    /// Those that have a figure for as many repeats as any has, from the best to the worst.
    pub fn ranking(&self, metric: &Metric) -> Vec<Self> {
        let most = self.rivals().map(|rival| rival.rows.len()).max();
        let rank = |rival: Self| ((rival.shortfall(metric), metric.sign() * rival.mean(metric)), rival);
        let mut ranked: Vec<_> = self.rivals().filter(|rival| Some(rival.rows.len()) == most).map(rank).collect();
        ranked.retain(|((_, mean), _)| !mean.is_nan());
        ranked.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        ranked.into_iter().map(|(_, rival)| rival).collect()
    }

    /// The first of those.
    pub fn best(&self, metric: &Metric) -> Option<Self> {
        let mut bests = self.pivot.bests.borrow_mut();
        let line = bests.entry((self.column, metric.name)).or_insert_with(|| Some(self.ranking(metric).first()?.line));
        self.pivot.get((*line)?, self.column)
    }

    /// The best, if this group can be paired with it.
    fn comparable_best(&self, metric: &Metric) -> Option<Self> {
        let is_ranked = !self.pivot.lines[self.line].is_baseline && self.sample(metric).is_whole();
        self.best(metric).filter(|best| is_ranked && best.rows.len() == self.rows.len())
    }

    /// Its figure less that of the best, in each repeat.
    pub fn behind_best(&self, metric: &Metric) -> Option<Sample> {
        Some(self.sample(metric).paired(&self.comparable_best(metric)?.sample(metric), |own, best| own - best))
    }

    /// The logarithm of its figure over another's, in each repeat that both have.
    pub fn log_ratio(&self, other: &Self, metric: &Metric) -> Sample {
        self.sample(metric).paired(&other.sample(metric), |own, other| (own / other).ln())
    }

    /// Whether it is the best; or, under `Bold::Ties`, cannot be told from the best.
    pub fn leads(&self, metric: &Metric, rule: Bold) -> bool {
        let Some((best, behind)) = self.comparable_best(metric).zip(self.behind_best(metric)) else { return false };
        // A seed scales all response times alike, so their ratios vary less than their differences.
        let is_positive = |group: &Self| group.sample(metric).values.iter().all(|value| *value > 0.0);
        let (behind, rounding) = match self.rows[0].over == Over::Seeds && is_positive(self) && is_positive(&best) {
            true if rule == Bold::Ties => (self.log_ratio(&best, metric), ROUNDING),
            _ => (behind, ROUNDING * best.mean(metric).abs()),
        };
        let interval = if rule == Bold::Ties { behind.interval() } else { None };
        let [low, high] = interval.unwrap_or([behind.mean(); 2]);
        low <= rounding && -rounding <= high && self.shortfall(metric)[1] == 0.0
    }

    pub fn is_bold(&self, metric: &Metric) -> bool {
        metric.best != Best::Unmarked && self.leads(metric, self.pivot.bold())
    }

    /// A value of a metric, with the user's digits.
    pub fn show(&self, metric: &Metric, value: f64) -> Cell {
        metric.show(value, self.pivot.digits(metric))
    }

    /// Its mean as a table shows it. No mean is shown over part of the instances.
    pub fn cell(&self, metric: &Metric) -> Cell {
        let sample = self.sample(metric);
        let value = if metric.format == Format::TimeDeviation { sample.deviation() } else { Some(sample.mean()) };
        let solved = sample.measured().values.len();
        let has_unsolved = || self.rows.iter().any(|row| row.text("status") == "unsolved");
        match value.filter(|value| !value.is_nan()) {
            Some(value) if metric.is_time() && self.rows[0].is_external() => self.show(metric, value).marked('‡'),
            Some(value) => self.show(metric, value).bold_if(self.is_bold(metric)),
            None if self.lacks(metric) => Cell::new("n/a"),
            None if self.rows[0].over == Over::Seeds => Cell::default(),
            None if !metric.is_time() && has_unsolved() => Cell::new(format!("({})", percent(solved, self.rows.len()))),
            None => Cell::new("n/a"),
        }
    }
}
