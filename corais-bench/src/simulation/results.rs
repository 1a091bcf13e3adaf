//! A simulation's rows by case and method, and how the methods compare.

use corais_edge::{Outcome, Response};

use super::remarks::REMARKS;
use super::rows::SimulationRow;
use crate::pipeline::{Groups, Sample};

pub(super) struct Results<'a> {
    pub rows: &'a [SimulationRow],
    groups: &'a Groups<'a, SimulationRow>,
    pub cases: Vec<&'a str>,
    pub methods: Vec<&'a str>,
    pub against: Option<&'a str>,
}

/// The geometric mean of one method's figure over another's, with its interval.
pub(super) struct Ratio {
    pub mean: f64,
    pub interval: Option<[f64; 2]>,
}

impl<'a> Results<'a> {
    pub fn new(rows: &'a [SimulationRow], groups: &'a Groups<'a, SimulationRow>, against: Option<&'a str>) -> Self {
        let methods = groups.distinct(2);
        let against = against.filter(|method| methods.contains(method));
        Self { rows, groups, cases: groups.distinct(1), methods, against }
    }

    pub fn runs(&self, case: &str, method: &str) -> &'a [&'a SimulationRow] {
        self.groups.get(["", case, method])
    }

    pub fn outcomes(&self, case: &str, method: &str) -> Vec<&'a Outcome> {
        self.runs(case, method).iter().map(|row| &row.outcome).collect()
    }

    pub fn mean(&self, case: &str, method: &str, figure: impl Fn(&SimulationRow) -> f64) -> f64 {
        Sample::of(self.runs(case, method), figure).mean()
    }

    pub fn sample(&self, case: &str, method: &str, figure: Response) -> Sample {
        Sample::of(self.runs(case, method), |row| row.response(figure))
    }

    /// Whether there are several seeds, and all gave the same run.
    pub fn repeats_itself(&self, case: &str, method: &str) -> bool {
        self.runs(case, method).len() > 1 && self.sample(case, method, Response::Mean).is_one_run
    }

    /// Each remark that runs in these cases call for, with their methods.
    pub fn remarks(&self, cases: &[&str]) -> String {
        let mut parts = Vec::new();
        for remark in &REMARKS {
            let mut methods = self.methods.clone();
            methods
                .retain(|method| cases.iter().flat_map(|case| self.outcomes(case, method)).any(|it| remark.fits(it)));
            match methods.len() {
                0 => {}
                count if count > 1 && count == self.methods.len() => {
                    parts.push(format!("{}: every method", remark.name))
                }
                _ => parts.push(format!("{}: {}", remark.name, methods.join(", "))),
            }
        }
        parts.join("; ")
    }

    /// A method does not win by leaving requests without a result, or by giving no answer.
    fn shortfall(&self, case: &str, method: &str) -> [f64; 2] {
        [
            self.mean(case, method, SimulationRow::unanswered),
            self.mean(case, method, |row| row.outcome.fallbacks as f64),
        ]
    }

    /// The method with the least figure, among those with the least shortfall.
    pub fn best(&self, case: &str, figure: Response) -> Option<&'a str> {
        let rank = |method: &str| (self.shortfall(case, method), self.sample(case, method, figure).mean());
        let measured = self.methods.iter().copied().filter(|method| !rank(method).1.is_nan());
        measured.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))
    }

    /// Over the seeds that both methods have.
    fn ratio(&self, case: &str, method: &str, other: Option<&str>, figure: Response) -> Ratio {
        let others = self.sample(case, other.unwrap_or_default(), figure);
        let logs = self.sample(case, method, figure).paired(&others, |own, other| (own / other).ln());
        Ratio { mean: logs.mean().exp(), interval: logs.interval().map(|ends| ends.map(f64::exp)) }
    }

    /// Against the method that the simulation names, or else the best.
    pub fn compared(&self, case: &str, method: &str, figure: Response) -> Ratio {
        self.ratio(case, method, self.against.or_else(|| self.best(case, figure)), figure)
    }

    /// Whether a method is the best, or cannot be told from it.
    pub fn leads(&self, case: &str, method: &str, figure: Response) -> bool {
        let Some(best) = self.best(case, figure) else { return false };
        let Ratio { mean, interval } = self.ratio(case, method, Some(best), figure);
        let answers = |method: &str| self.shortfall(case, method)[1] == 0.0;
        interval.map_or(mean == 1.0, |[low, high]| low <= 1.0 && 1.0 <= high) && answers(method)
    }
}
