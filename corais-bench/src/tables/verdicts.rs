//! Claims, each judged from the rows of its table.

use super::sheet::{Cell, Sheet};
use crate::Experiment;
use crate::claim::Claim;
use crate::datasets::Datasets;
use crate::experiment::{Case, Metric, Verdict};
use crate::results::{Row, Summaries};
use crate::statistics::{duration, interval, mean, significant, t_interval};
use crate::sweep_rows::SweepCell;

/// One row in one case.
#[derive(Default)]
struct Evidence {
    /// By instance, or by seed. `None` where it is unsolved.
    values: Vec<Option<f64>>,
    is_by_seed: bool,
    published: Option<f64>,
    /// The share that the paper says is solved, where it gives no mean.
    published_solved: Option<f64>,
    /// In a case with orderings: how many hold, and how many there are.
    orderings: Option<[usize; 2]>,
}

impl Evidence {
    fn solved(&self) -> Option<Vec<f64>> {
        self.values.iter().copied().collect()
    }

    fn keeps_orderings(&self) -> Option<bool> {
        self.orderings.map(|[held, all]| held == all)
    }

    fn is_ahead_of(&self, rival: &Self, by: f64) -> bool {
        match (rival.keeps_orderings(), self.solved(), rival.solved()) {
            (Some(keeps), ..) => !keeps,
            (_, Some(own), Some(theirs)) => {
                let leads: Vec<f64> = own.iter().zip(theirs).map(|(own, theirs)| theirs - own * (1.0 + by)).collect();
                if self.is_by_seed { t_interval(&leads) } else { Some(interval(&leads)) }
                    .is_some_and(|[low, _]| low > 0.0)
            }
            (_, own, _) => own.is_some(),
        }
    }
}

impl Verdict {
    fn metric(&self) -> Metric {
        self.metric.unwrap_or(Metric::Gap)
    }

    /// For each case, the claim's row and then its rivals. `None` if any of them is missing.
    fn evidence(
        &self,
        experiment: &Experiment,
        summaries: &Summaries,
        datasets: &Datasets,
    ) -> Option<Vec<Vec<Evidence>>> {
        let rows = || [&self.row].into_iter().chain(&self.ahead_of);
        let chosen = |count: usize| if self.cases.is_empty() { (0..count).collect() } else { self.cases.clone() };
        if let Some(table) = experiment.tables().into_iter().find(|table| table.name == self.table) {
            let of_case = |case: usize| {
                rows().map(|row| self.in_table(table, table.cases.get(case)?, row, summaries, datasets)).collect()
            };
            return chosen(table.cases.len()).into_iter().map(of_case).collect();
        }
        let sweep = datasets.sweeps.get(&self.table).filter(|_| self.metric() == Metric::Gap)?;
        let columns = sweep.distinct(SweepCell::column);
        let in_sweep = |cell: &SweepCell| Evidence {
            values: cell.gaps.iter().copied().map(Some).collect(),
            is_by_seed: true,
            published: datasets.paper.get(&cell.scale, &cell.method, "gap").and_then(|text| text.parse().ok()),
            ..Evidence::default()
        };
        let of_case = |case: usize| rows().map(|row| sweep.get(row, columns.get(case)?).map(in_sweep)).collect();
        chosen(columns.len()).into_iter().map(of_case).collect()
    }

    fn in_table(
        &self,
        table: &Experiment,
        case: &Case,
        row: &str,
        summaries: &Summaries,
        datasets: &Datasets,
    ) -> Option<Evidence> {
        let summary = summaries.get(&table.name, &case.label, row)?;
        let (key, value): (_, fn(&Row) -> Option<f64>) = match self.metric() {
            Metric::Gap => ("gap", Row::gap),
            Metric::Cost => ("cost", |row| row.makespan),
            Metric::Time | Metric::TimeDeviation => ("time", |row| Some(row.seconds)),
        };
        let published = |key: &str| table.published(&datasets.paper, case, row, key)?.parse().ok();
        let holds = |text: &&String| {
            Claim::parse(text, &case.edges).is_ok_and(|claim| claim.failures(summary, &case.edges).is_empty())
        };
        Some(Evidence {
            values: summary.rows.iter().map(|row| value(row)).collect(),
            is_by_seed: false,
            published: published(key),
            published_solved: published("solved"),
            orderings: (!case.claims.is_empty()).then(|| [case.claims.iter().filter(holds).count(), case.claims.len()]),
        })
    }

    fn holds(&self, case: &[Evidence]) -> bool {
        let (own, rivals) = (&case[0], &case[1..]);
        own.keeps_orderings() != Some(false)
            && self.at_most.is_none_or(|most| own.solved().is_some_and(|values| mean(&values) <= most))
            && rivals.iter().all(|rival| own.is_ahead_of(rival, self.by))
    }

    fn show(&self, value: f64) -> String {
        match self.metric() {
            Metric::Gap => format!("{value:.3}"),
            Metric::Cost => significant(value, 3),
            Metric::Time | Metric::TimeDeviation => duration(value),
        }
    }

    fn test(&self, has_orderings: bool) -> String {
        let (row, rivals) = (&self.row, self.ahead_of.join("; "));
        let by = if self.by == 0.0 { String::new() } else { format!("{}% ", (self.by * 100.0) as f32) };
        let tests = [
            self.at_most.map(|most| format!("at most {}", self.show(most))),
            has_orderings.then(|| format!("keeps orderings that {rivals} breaks")),
            (!has_orderings && !rivals.is_empty()).then(|| format!("{by}ahead of {rivals}")),
        ];
        let metric = match self.metric() {
            Metric::Cost => " in cost",
            _ => "",
        };
        format!("{row} {}{metric}", tests.into_iter().flatten().collect::<Vec<_>>().join(", and "))
    }

    /// The paper's figures and ours: the row's, then its rivals'.
    fn figures(&self, cases: &[Vec<Evidence>]) -> [String; 2] {
        let range = |values: Vec<f64>, show: &dyn Fn(f64) -> String| {
            let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).map(show));
            Some(if low == high { low? } else { format!("{} to {}", low?, high?) })
        };
        let of_side = |side: Vec<&Evidence>| {
            let counts = |part: usize| side.iter().filter_map(|it| Some(it.orderings?[part])).sum::<usize>();
            if counts(1) > 0 {
                return [None, Some(format!("{} of {} orderings", counts(0), counts(1)))];
            }
            let figure = |values| range(values, &|value| self.show(value));
            let solved =
                |shares| range(shares, &|share| format!("{share:.0}%")).map(|shares| format!("{shares} solved"));
            let share = |it: &&Evidence| 100.0 * it.values.iter().flatten().count() as f64 / it.values.len() as f64;
            let means: Option<Vec<f64>> = side.iter().map(|it| it.solved().map(|values| mean(&values))).collect();
            [
                figure(side.iter().filter_map(|it| it.published).collect())
                    .or_else(|| solved(side.iter().filter_map(|it| it.published_solved).collect())),
                means.map_or_else(|| solved(side.iter().map(share).collect()), figure),
            ]
        };
        let (own, rivals) = (
            of_side(cases.iter().map(|case| &case[0]).collect()),
            of_side(cases.iter().flat_map(|case| &case[1..]).collect()),
        );
        [0, 1].map(|whose| {
            [&own[whose], &rivals[whose]].into_iter().flatten().cloned().collect::<Vec<_>>().join(" against ")
        })
    }
}

/// `sections` are the titles of the report's sections, to link to.
pub(crate) fn verdict_sheet(
    experiment: &Experiment,
    summaries: &Summaries,
    datasets: &Datasets,
    sections: &[&str],
) -> Sheet {
    let headings = ["Claim", "Verdict", "The paper's", "Ours", "Test", "Table"];
    let mut sheet = Sheet::new("claims", "claims, and what the rows say of them", &headings);
    for verdict in experiment.all_parts().into_iter().flat_map(|part| &part.verdicts) {
        let cases = verdict.evidence(experiment, summaries, datasets).unwrap_or_default();
        let outcome = match (cases.iter().filter(|case| verdict.holds(case)).count(), cases.len()) {
            (_, 0) => "No rows".to_owned(),
            (0, _) => "Fails".to_owned(),
            (held, all) if held == all => "Holds".to_owned(),
            (held, all) => format!("In {held} of {all}"),
        };
        let [published, ours] = verdict.figures(&cases);
        sheet.rows.push(vec![
            Cell::new(&verdict.claim),
            Cell { bold: true, ..Cell::new(outcome) },
            Cell::paper(Some(&published)),
            Cell::new(ours),
            Cell::new(verdict.test(cases.iter().any(|case| case[0].orderings.is_some()))),
            Cell { section: sections.iter().position(|title| *title == verdict.table), ..Cell::new(&verdict.table) },
        ]);
    }
    sheet.notes.push("Each test is made in each case of its table, and a range spans those cases. Figures are Gap-M, unless the test names a cost or a time. Ahead means that the paired 95% interval says so, or that the other leaves an instance unsolved. The tests are ours, and the paper's figures are quoted from Hu et al.".into());
    sheet.without_empty_columns()
}
