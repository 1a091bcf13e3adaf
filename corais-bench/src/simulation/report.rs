//! The report of a simulation, and what its rows say of its settings.

use std::collections::BTreeMap;

use corais_core::{Result, Verdict};
use corais_edge::{Response, Simulation};

use super::remarks::Remark;
use super::results::Results;
use super::{figures, tables};
use crate::pipeline::{Evidence, Groups, Judgement, Record, verdict_section};
use crate::report::{Report, Section, significant};

const TABLE: &str = "simulation";

impl Record<Simulation> {
    /// Its claims, its tables and its figures.
    pub fn report(&self) -> Result<Report> {
        let groups = Groups::new(&self.rows)?;
        let results = Results::new(&self.rows, &groups, self.config.against.as_deref());
        let section = Section::new(TABLE, &self.config.about, tables::sheets(&results), figures::figures(&results)?);
        let mut report = Report::new(TABLE, &self.settings())?;
        report.sections.push(section);
        let labels: Vec<String> = self.config.cases.iter().map(|case| case.heading()).collect();
        let labels = if labels.is_empty() { vec![String::new()] } else { labels };
        let judgements: Vec<_> = self.config.verdicts.iter().map(|it| judge(it, &labels, &results)).collect();
        let note = "Figures are response times in seconds. Ahead means that the 95% interval, paired by seed, says so, or that only the other has a remark.";
        report.sections.splice(..0, verdict_section(&judgements, &report.sections, note));
        Ok(report)
    }

    /// Methods that gave no answer, and settings that only the rows show to have had no effect.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let groups = Groups::new(&self.rows)?;
        let results = Results::new(&self.rows, &groups, None);
        let mut warnings = Vec::new();
        for method in &results.methods {
            let outcomes = || self.rows.iter().filter(|row| row.method == *method).map(|row| &row.outcome);
            if let Some(reason) = outcomes().find_map(|outcome| outcome.fallback_reason.as_ref()) {
                let requests = match outcomes().map(|outcome| outcome.fallbacks).sum() {
                    0u64 => "requests of the warm-up".to_owned(),
                    count => format!("{count} requests"),
                };
                warnings.push(format!("`{method}` failed for {requests}, which ran at their sources: {reason}"));
            }
        }
        for case in &results.cases {
            let place = if case.is_empty() { String::new() } else { format!(" in `{case}`") };
            let runs: Vec<_> = results.methods.iter().flat_map(|method| results.outcomes(case, method)).collect();
            let mut missed = BTreeMap::<&str, usize>::new();
            runs.iter().flat_map(|run| &run.missed_outages).for_each(|key| *missed.entry(key).or_default() += 1);
            for (key, count) in missed.into_iter().filter(|(key, count)| *count == runs.len() || *key != "failures") {
                let share =
                    if count < runs.len() { format!(" in {count} of {} runs", runs.len()) } else { String::new() };
                warnings.push(format!(
                    "`{key}` has no effect{place}{share}: the last request is answered before the outage begins. A simulation's clock starts at 0, whatever its trace's does"
                ));
            }
            let mut methods = results.methods.iter().filter(|method| !results.runs(case, method).is_empty());
            if methods.all(|method| results.repeats_itself(case, method)) {
                warnings
                    .push(format!("`seeds` has no effect{place}: nothing is drawn, so all seeds give the same run"));
            }
        }
        Ok(warnings)
    }
}

fn judge<'a>(verdict: &'a Verdict<Response>, cases: &[String], results: &Results) -> Judgement<'a, Response> {
    let figure = verdict.metric.unwrap_or(Response::Mean);
    let mut judgement = Judgement::new(verdict, cases.len(), |case, method| {
        let case = cases.get(case)?;
        let outcomes = Some(results.outcomes(case, method)).filter(|outcomes| !outcomes.is_empty())?;
        let is_flawed = !Remark::on_runs(&outcomes).is_empty();
        Some(Evidence { is_flawed, ..Evidence::new(results.sample(case, method, figure)) })
    });
    judgement.table = TABLE;
    judgement.show = |seconds| significant(seconds, 4);
    judgement.metric = if figure == Response::P99 { " in P99" } else { "" };
    judgement
}
