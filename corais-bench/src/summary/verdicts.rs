//! Claims, each judged from the rows of its table.

use corais_core::Verdict;

use super::group::Group;
use super::metrics::{Format, Metric};
use super::paper::Paper;
use super::pivot::Pivot;
use super::statistics::Sample;
use crate::report::{Cell, Section, Sheet};

/// One row in one case.
struct Evidence {
    sample: Sample,
    /// Whether its figures do not mean what they seem to, as when requests got no result.
    is_flawed: bool,
    published: Option<f64>,
    /// The share that the paper says is solved, where it gives no mean.
    published_solved: Option<f64>,
    /// In a case with orderings: how many hold, and how many there are.
    orderings: Option<[usize; 2]>,
}

impl Evidence {
    fn keeps_orderings(&self) -> Option<bool> {
        self.orderings.map(|[held, all]| held == all)
    }

    /// `None` if one run is all that there is to go by.
    fn is_ahead_of(&self, rival: &Self, by: f64, sign: f64) -> Option<bool> {
        let leads = self.sample.paired(&rival.sample, |own, theirs| sign * (theirs - own) - by * own.abs());
        leads.has_spread().then(|| match rival.keeps_orderings() {
            Some(keeps) => !keeps,
            None if rival.is_flawed || !rival.sample.is_whole() => self.sample.is_whole(),
            None => self.sample.is_whole() && leads.interval().is_some_and(|[low, _]| low > 0.0),
        })
    }
}

/// A claim with its evidence.
pub(crate) struct Judgement<'a> {
    verdict: &'a Verdict,
    metric: Metric,
    /// For each case, the claim's row and then its rivals. Nothing, if any of them is missing.
    cases: Vec<Vec<Evidence>>,
    /// The name of its table.
    pub table: &'a str,
    /// Whether its rows cannot be judged, whatever they say.
    pub is_withheld: bool,
}

impl<'a> Judgement<'a> {
    /// `columns` has the pivot's column for each case of the config. `orderings` tests those of a case that has any.
    pub fn new(
        verdict: &'a Verdict,
        metric: Metric,
        (pivot, columns): (&Pivot, &[Option<usize>]),
        paper: &Paper,
        orderings: impl Fn(&Group) -> Option<[usize; 2]>,
    ) -> Self {
        let names = || [&verdict.row].into_iter().chain(&verdict.ahead_of);
        let mut is_withheld = false;
        let mut evidence = |case: usize, name: &str| {
            let called: Vec<Group> = pivot.in_column((*columns.get(case)?)?).filter(|it| it.is_called(name)).collect();
            let group = *called.first()?;
            // A method that ran on several back ends has a line for each.
            let is_usable = called.len() == 1 && group.can_pool(&metric) && !group.lacks(&metric);
            is_withheld |= !is_usable;
            let published = |key: &str| paper.of(group.rows[0], key)?.parse().ok();
            is_usable.then(|| Evidence {
                sample: group.sample(&metric),
                is_flawed: group.is_flawed(),
                published: published(metric.name),
                published_solved: published("solved"),
                orderings: orderings(&group),
            })
        };
        let chosen = (0..columns.len()).filter(|case| verdict.cases.is_empty() || verdict.cases.contains(case));
        let cases: Option<_> = chosen.map(|case| names().map(|name| evidence(case, name)).collect()).collect();
        Self { verdict, metric, cases: cases.unwrap_or_default(), table: &verdict.table, is_withheld }
    }

    fn show(&self, value: f64) -> String {
        self.metric.show(value, (self.metric.format == Format::Gap).then_some(3)).text.plain
    }

    /// `None` if the evidence cannot tell.
    fn holds(&self, case: &[Evidence]) -> Option<bool> {
        let Verdict { at_most, at_least, by, .. } = *self.verdict;
        let (own, rivals) = case.split_first().filter(|(own, _)| !own.is_flawed)?;
        let allowed = at_least.unwrap_or(f64::MIN)..=at_most.unwrap_or(f64::MAX);
        let within =
            at_most.or(at_least).map(|_| own.sample.has_spread().then(|| allowed.contains(&own.sample.mean())));
        let leads = rivals.iter().map(|rival| own.is_ahead_of(rival, by, self.metric.sign()));
        let tests: Vec<bool> = within.into_iter().chain(leads).collect::<Option<_>>()?;
        Some(own.keeps_orderings() != Some(false) && !tests.contains(&false))
    }

    pub(super) fn outcome(&self) -> String {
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
        let Verdict { row, at_most, at_least, ahead_of, by, metric, .. } = self.verdict;
        let rivals = ahead_of.join("; ");
        let by = if *by == 0.0 { String::new() } else { format!("{}% ", (by * 100.0) as f32) };
        let has_orderings = self.cases.iter().any(|case| case[0].orderings.is_some());
        let tests = [
            at_least.map(|least| format!("at least {}", self.show(least))),
            at_most.map(|most| format!("at most {}", self.show(most))),
            has_orderings.then(|| format!("keeps orderings that {rivals} breaks")),
            (!has_orderings && !rivals.is_empty()).then(|| format!("{by}ahead of {rivals}")),
        ];
        let metric = metric.map(|_| format!(" in {}", self.metric.name)).unwrap_or_default();
        format!("{row} {}{metric}", tests.into_iter().flatten().collect::<Vec<_>>().join(", and "))
    }

    /// What `describe` says of the claim's row, and then of its rivals.
    fn figures(&self, describe: impl Fn(&Self, &[&Evidence]) -> Option<String>) -> String {
        let own: Vec<&Evidence> = self.cases.iter().map(|case| &case[0]).collect();
        let rivals: Vec<&Evidence> = self.cases.iter().flat_map(|case| &case[1..]).collect();
        [own, rivals].iter().filter_map(|side| describe(self, side)).collect::<Vec<_>>().join(" against ")
    }

    fn published(&self, side: &[&Evidence]) -> Option<String> {
        let side = || side.iter().filter(|it| it.orderings.is_none());
        range(side().filter_map(|it| it.published), |value| self.show(value))
            .or_else(|| solved(side().filter_map(|it| it.published_solved)))
    }

    fn ours(&self, side: &[&Evidence]) -> Option<String> {
        let [held, all] = [0, 1].map(|part| side.iter().filter_map(|it| Some(it.orderings?[part])).sum::<usize>());
        let samples = || side.iter().map(|it| &it.sample);
        if all > 0 {
            Some(format!("{held} of {all} orderings"))
        } else if samples().all(Sample::is_whole) {
            range(samples().map(Sample::mean), |value| self.show(value))
        } else {
            solved(samples().map(|it| 100.0 * it.measured().values.len() as f64 / it.values.len() as f64))
        }
    }
}

fn range(values: impl Iterator<Item = f64>, show: impl Fn(f64) -> String) -> Option<String> {
    let values: Vec<f64> = values.collect();
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).map(&show));
    Some(if low == high { low? } else { format!("{} to {}", low?, high?) })
}

fn solved(shares: impl Iterator<Item = f64>) -> Option<String> {
    range(shares, |share| format!("{share:.0}%")).map(|shares| format!("{shares} solved"))
}

/// The section that stands before `sections`, and links to them. `note` says what the figures and the tests are.
pub(crate) fn verdict_section(judgements: &[Judgement], sections: &[Section], note: &str) -> Option<Section> {
    let mut sheet = Sheet::new("claims", "", "claims, and what the rows say of them");
    sheet.add_columns(["Claim", "Verdict", "The paper's", "Ours", "Test", "Table"]);
    for judgement in judgements {
        let section = sections.iter().position(|section| section.name == judgement.table).map(|place| place + 1);
        sheet.rows.push(vec![
            Cell::new(&judgement.verdict.claim),
            Cell::new(judgement.outcome()).bold_if(true),
            Cell::new(judgement.figures(Judgement::published)).quoted(),
            Cell::new(judgement.figures(Judgement::ours)),
            Cell::new(judgement.test()),
            Cell { section, ..Cell::new(judgement.table) },
        ]);
    }
    sheet.note(format!("Each test is made in each case of its table, and a range spans those cases. {note}"));
    if judgements.iter().any(|it| !it.figures(Judgement::published).is_empty()) {
        sheet.note("The tests are ours, and the paper's figures are quoted from Hu et al.");
    }
    if judgements.iter().any(|it| it.is_withheld) {
        sheet.note(
            "There is no verdict from a partial run, on times from several back ends, or on rows that lack the metric.",
        );
    }
    if judgements.iter().any(|it| it.cases.iter().any(|case| it.holds(case).is_none())) {
        sheet.note("There is no verdict from a single run, or on a row with requests without a result, a growing queue or fallbacks.");
    }
    (!judgements.is_empty()).then(|| Section { sheets: vec![sheet.without_empty_columns()], ..Section::default() })
}
