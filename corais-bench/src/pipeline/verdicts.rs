//! Claims, each judged from the rows of its table.

use corais_core::Verdict;

use super::statistics::Sample;
use crate::report::{Cell, Section, Sheet};

/// One row in one case.
pub(crate) struct Evidence {
    pub sample: Sample,
    /// Whether its figures do not mean what they seem to, as when requests got no result.
    pub is_flawed: bool,
    pub published: Option<f64>,
    /// The share that the paper says is solved, where it gives no mean.
    pub published_solved: Option<f64>,
    /// In a case with orderings: how many hold, and how many there are.
    pub orderings: Option<[usize; 2]>,
}

impl Evidence {
    pub fn new(sample: Sample) -> Self {
        Self { sample, is_flawed: false, published: None, published_solved: None, orderings: None }
    }

    fn keeps_orderings(&self) -> Option<bool> {
        self.orderings.map(|[held, all]| held == all)
    }

    /// `None` if one run is all that there is to go by.
    fn is_ahead_of(&self, rival: &Self, by: f64) -> Option<bool> {
        let leads = self.sample.paired(&rival.sample, |own, theirs| theirs - own * (1.0 + by));
        leads.has_spread().then(|| match rival.keeps_orderings() {
            Some(keeps) => !keeps,
            None if rival.is_flawed || !rival.sample.is_whole() => self.sample.is_whole(),
            None => self.sample.is_whole() && leads.interval().is_some_and(|[low, _]| low > 0.0),
        })
    }
}

/// A claim with its evidence.
pub(crate) struct Judgement<'a, Metric> {
    verdict: &'a Verdict<Metric>,
    /// For each case, the claim's row and then its rivals. Nothing, if any of them is missing.
    cases: Vec<Vec<Evidence>>,
    /// The name of its table.
    pub table: &'a str,
    /// Shows one of its figures.
    pub show: fn(f64) -> String,
    /// Names its metric at the end of the test, unless that is the usual one.
    pub metric: &'a str,
    /// Whether its rows cannot be judged, whatever they say.
    pub is_withheld: bool,
}

impl<'a, Metric> Judgement<'a, Metric> {
    /// `evidence` finds a row in one of the table's cases.
    pub fn new(verdict: &'a Verdict<Metric>, cases: usize, evidence: impl Fn(usize, &str) -> Option<Evidence>) -> Self {
        let chosen = if verdict.cases.is_empty() { (0..cases).collect() } else { verdict.cases.clone() };
        let rows = || [&verdict.row].into_iter().chain(&verdict.ahead_of);
        let of_case = |case: usize| rows().map(|row| evidence(case, row)).collect();
        let cases = chosen.into_iter().map(of_case).collect::<Option<_>>().unwrap_or_default();
        Self {
            verdict,
            cases,
            table: &verdict.table,
            show: |value| format!("{value:.3}"),
            metric: "",
            is_withheld: false,
        }
    }

    /// `None` if the evidence cannot tell.
    fn holds(&self, case: &[Evidence]) -> Option<bool> {
        let (own, rivals) = case.split_first().filter(|(own, _)| !own.is_flawed)?;
        let within = |most: f64| own.sample.has_spread().then(|| own.sample.mean() <= most);
        let leads = rivals.iter().map(|rival| own.is_ahead_of(rival, self.verdict.by));
        let tests: Vec<bool> = self.verdict.at_most.map(within).into_iter().chain(leads).collect::<Option<_>>()?;
        Some(own.keeps_orderings() != Some(false) && !tests.contains(&false))
    }

    fn outcome(&self) -> String {
        let decided: Vec<bool> = self.cases.iter().filter_map(|case| self.holds(case)).collect();
        let held = decided.iter().filter(|holds| **holds).count();
        match self.cases.len() {
            _ if self.is_withheld => "No verdict".into(),
            0 => "No rows".into(),
            _ if decided.is_empty() => "No verdict".into(),
            all if decided.len() < all => format!("In {held} of {all}; no verdict in {}", all - decided.len()),
            _ if held == 0 => "Fails".into(),
            all if held == all => "Holds".into(),
            all => format!("In {held} of {all}"),
        }
    }

    fn test(&self) -> String {
        let Verdict { row, at_most, ahead_of, by, .. } = self.verdict;
        let rivals = ahead_of.join("; ");
        let by = if *by == 0.0 { String::new() } else { format!("{}% ", (by * 100.0) as f32) };
        let has_orderings = self.cases.iter().any(|case| case[0].orderings.is_some());
        let tests = [
            at_most.map(|most| format!("at most {}", (self.show)(most))),
            has_orderings.then(|| format!("keeps orderings that {rivals} breaks")),
            (!has_orderings && !rivals.is_empty()).then(|| format!("{by}ahead of {rivals}")),
        ];
        format!("{row} {}{}", tests.into_iter().flatten().collect::<Vec<_>>().join(", and "), self.metric)
    }

    /// What `describe` says of the claim's row, and then of its rivals.
    fn figures(&self, describe: impl Fn(&Self, &[&Evidence]) -> Option<String>) -> String {
        let own: Vec<&Evidence> = self.cases.iter().map(|case| &case[0]).collect();
        let rivals: Vec<&Evidence> = self.cases.iter().flat_map(|case| &case[1..]).collect();
        [own, rivals].iter().filter_map(|side| describe(self, side)).collect::<Vec<_>>().join(" against ")
    }

    fn published(&self, side: &[&Evidence]) -> Option<String> {
        let side = || side.iter().filter(|it| it.orderings.is_none());
        range(side().filter_map(|it| it.published), self.show)
            .or_else(|| solved(side().filter_map(|it| it.published_solved)))
    }

    fn ours(&self, side: &[&Evidence]) -> Option<String> {
        let [held, all] = [0, 1].map(|part| side.iter().filter_map(|it| Some(it.orderings?[part])).sum::<usize>());
        let samples = || side.iter().map(|it| &it.sample);
        if all > 0 {
            Some(format!("{held} of {all} orderings"))
        } else if samples().all(Sample::is_whole) {
            range(samples().map(Sample::mean), self.show)
        } else {
            solved(samples().map(|it| 100.0 * it.measured().values.len() as f64 / it.values.len() as f64))
        }
    }
}

fn range(values: impl Iterator<Item = f64>, show: fn(f64) -> String) -> Option<String> {
    let values: Vec<f64> = values.collect();
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).map(show));
    Some(if low == high { low? } else { format!("{} to {}", low?, high?) })
}

fn solved(shares: impl Iterator<Item = f64>) -> Option<String> {
    range(shares, |share| format!("{share:.0}%")).map(|shares| format!("{shares} solved"))
}

/// The section that stands before `sections`, and links to them. `note` says what the figures and the tests are.
pub(crate) fn verdict_section<M>(judgements: &[Judgement<M>], sections: &[Section], note: &str) -> Option<Section> {
    let headings = ["Claim", "Verdict", "The paper's", "Ours", "Test", "Table"];
    let mut sheet = Sheet::new("claims", "claims, and what the rows say of them", &headings);
    for judgement in judgements {
        let section = sections.iter().position(|section| section.title == judgement.table).map(|place| place + 1);
        sheet.rows.push(vec![
            Cell::new(&judgement.verdict.claim),
            Cell::new(judgement.outcome()).bold_if(true),
            Cell::paper(Some(&judgement.figures(Judgement::published))),
            Cell::new(judgement.figures(Judgement::ours)),
            Cell::new(judgement.test()),
            Cell { section, ..Cell::new(judgement.table) },
        ]);
    }
    sheet.notes.push(format!("Each test is made in each case of its table, and a range spans those cases. {note}"));
    if judgements.iter().any(|it| it.is_withheld) {
        sheet.notes.push("There is no verdict from a partial run, or on times from several back ends.".into());
    }
    if judgements.iter().any(|it| it.cases.iter().any(|case| it.holds(case).is_none())) {
        sheet.notes.push("There is no verdict from a single run, or on a row with requests without a result, a growing queue or fallbacks.".into());
    }
    (!judgements.is_empty()).then(|| Section::new("claims", "", vec![sheet.without_empty_columns()], Vec::new()))
}
