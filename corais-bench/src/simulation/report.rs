//! The report of a simulation.

use corais_core::{Result, Verdict};
use corais_edge::{Response, Simulation};

use super::remarks::Remark;
use super::results::Results;
use super::{figures, tables};
use crate::pipeline::{Evidence, Groups, Judgement, Record, base_method, split_by_backend, verdict_section};
use crate::report::{Report, Section, significant};

const TABLE: &str = "simulation";

impl Record<Simulation> {
    /// Its claims, its tables and its figures.
    pub fn report(&self) -> Result<Report> {
        let mut report = Report::new(TABLE, &self.settings())?;
        if self.rows.is_empty() {
            return report.with_caveats(self.caveats());
        }
        let mut rows = self.rows.clone();
        split_by_backend(&mut rows);
        let groups = Groups::new(&rows)?;
        let results = Results::new(&rows, &groups, self.config.against.as_deref());
        let section = Section::new(TABLE, &self.config.about, tables::sheets(&results), figures::figures(&results)?);
        report.sections.push(section);
        let labels: Vec<String> = self.config.cases.iter().map(|case| case.heading()).collect();
        let labels = if labels.is_empty() { vec![String::new()] } else { labels };
        let mut judgements: Vec<_> = self.config.verdicts.iter().map(|it| judge(it, &labels, &results)).collect();
        if self.is_partial() {
            judgements.iter_mut().for_each(|judgement| judgement.is_withheld = true);
        }
        let note = "Figures are response times in seconds. Ahead means that the 95% interval, paired by seed, says so, or that only the other has requests without a result, a growing queue or fallbacks.";
        report.sections.splice(..0, verdict_section(&judgements, &report.sections, note));
        report.with_caveats(self.caveats())
    }
}

fn judge<'a>(verdict: &'a Verdict<Response>, cases: &[String], results: &Results) -> Judgement<'a, Response> {
    let figure = verdict.metric.unwrap_or(Response::Mean);
    let mut judgement = Judgement::new(verdict, cases.len(), |case, method| {
        let case = cases.get(case)?;
        let outcomes = Some(results.outcomes(case, method)).filter(|outcomes| !outcomes.is_empty())?;
        let is_flawed = Remark::finds_flaw(&outcomes);
        Some(Evidence { is_flawed, ..Evidence::new(results.sample(case, method, figure)) })
    });
    let is_split = |row: &String| results.methods.iter().any(|it| it != row && base_method(it) == row);
    judgement.is_withheld = is_split(&verdict.row) || verdict.ahead_of.iter().any(is_split);
    judgement.table = TABLE;
    judgement.show = |seconds| significant(seconds, 4);
    judgement.metric = if figure == Response::P99 { " in P99" } else { "" };
    judgement
}
