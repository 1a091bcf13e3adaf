//! A simulation's rows, and their statistics over seeds.

use corais_bench::parts::{mean, t_interval};
use corais_core::ModelId;
use corais_edge::Outcome;
use serde::{Deserialize, Serialize};

/// One method in one run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    pub method: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub case: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub group: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub draw: bool,
    pub seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelId>,
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The same through real processes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<Outcome>,
}

/// A figure of a run; NaN if it has none.
pub(super) type Figure = fn(&Row) -> f64;

impl Row {
    /// Earlier releases stored 0 where there was no result to measure.
    pub fn measured(&self, value: f64) -> f64 {
        if self.outcome.completed > 0 { value } else { f64::NAN }
    }

    pub fn mean(&self) -> f64 {
        self.measured(self.outcome.mean_response)
    }

    pub fn p99(&self) -> f64 {
        self.measured(self.outcome.p99_response)
    }

    pub fn unanswered(&self) -> f64 {
        (self.outcome.failed + self.outcome.lost) as f64
    }
}

/// A mean over seeds, with Student's interval if there are several.
#[derive(Clone, Copy)]
pub(super) struct Estimate(pub f64, pub Option<[f64; 2]>);

pub(super) struct Results<'a> {
    pub rows: &'a [Row],
    /// The first row of each case.
    pub cases: Vec<&'a Row>,
    pub methods: Vec<&'a str>,
    pub against: Option<&'a str>,
}

impl<'a> Results<'a> {
    pub fn new(rows: &'a [Row], against: Option<&'a str>) -> Self {
        let (mut cases, mut methods) = (Vec::<&Row>::new(), Vec::new());
        for row in rows {
            cases.extend(cases.iter().all(|case| case.case != row.case).then_some(row));
            methods.extend((!methods.contains(&&row.method[..])).then_some(&row.method[..]));
        }
        Self { rows, cases, against: against.filter(|method| methods.contains(method)), methods }
    }

    pub fn runs(&self, case: &str, method: &str) -> Vec<&'a Row> {
        self.rows.iter().filter(|row| row.case == case && row.method == method).collect()
    }

    pub fn estimate(&self, case: &str, method: &str, figure: Figure) -> Estimate {
        let values: Vec<f64> = self.runs(case, method).into_iter().map(figure).collect();
        Estimate(mean(&values), t_interval(&values))
    }

    /// The method with the least figure, among those that leave the fewest requests without a result.
    pub fn best(&self, case: &str, figure: Figure) -> Option<&'a str> {
        let rank = |method: &str| [Row::unanswered, figure].map(|figure| self.estimate(case, method, figure).0);
        let measured = self.methods.iter().copied().filter(|method| !rank(method)[1].is_nan());
        measured.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))
    }

    /// The geometric mean, over the seeds that both have, of one method's figure over the other's.
    pub fn ratio(&self, case: &str, method: &str, other: Option<&str>, figure: Figure) -> Estimate {
        let others = self.runs(case, other.unwrap_or_default());
        let paired = |row: &Row| {
            others.iter().find(|other| other.seed == row.seed).map(|other| (figure(row) / figure(other)).ln())
        };
        let logs: Vec<f64> = self.runs(case, method).into_iter().filter_map(paired).collect();
        Estimate(mean(&logs).exp(), t_interval(&logs).map(|ends| ends.map(f64::exp)))
    }

    /// The same against the method that the simulation names, or else the best.
    pub fn compared(&self, case: &str, method: &str, figure: Figure) -> Estimate {
        self.ratio(case, method, self.against.or_else(|| self.best(case, figure)), figure)
    }

    /// Whether a method is the best, or cannot be told from it.
    pub fn leads(&self, case: &str, method: &str, figure: Figure) -> bool {
        let Estimate(ratio, interval) = self.ratio(case, method, self.best(case, figure), figure);
        interval.map_or(ratio == 1.0, |[low, high]| low <= 1.0 && 1.0 <= high)
    }
}
