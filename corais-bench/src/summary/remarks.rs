//! What a reader must know before trusting a mean of simulated runs. It stands wherever that mean does.

use std::collections::BTreeSet;

use corais_core::Text;

use super::group::Group;
use super::pivot::Pivot;
use super::statistics::Over;
use super::tables::Column;
use crate::pipeline::{NOTABLE_SHARE, Row};
use crate::report::escape_latex;

struct Remark {
    name: &'static str,
    /// `None` if a row does not call for it; else where or why, which may be empty.
    detail: fn(&Row) -> Option<&str>,
    /// Whether the mean is then no measure of the method, so that it can win no verdict.
    is_flaw: bool,
    note: &'static str,
}

const IGNORES_OBJECTIVE: &str = "ignores the objective";

const REMARKS: [Remark; 6] = [
    Remark {
        name: "requests without a result",
        detail: |row| (row.unpaid_requests() > row.count("unsolved")).then_some(""),
        is_flaw: true,
        note: "Some requests got no result, and are in no mean.",
    },
    Remark {
        name: "unsolved instances",
        detail: |row| (row.count("unsolved") > 0.0).then_some(""),
        is_flaw: true,
        note: "A seed with an unsolved instance has no mean.",
    },
    Remark {
        name: "growing queue",
        detail: |row| row.value("growing_queue").as_str(),
        is_flaw: true,
        note: "A growing queue has reached no steady state, so its response times rise with the length of the run.",
    },
    Remark {
        name: "fallbacks",
        detail: |row| (row.count("fallbacks") > 0.0).then(|| row.text("fallback_reason")),
        is_flaw: true,
        note: "A fallback is a request for which the method gave no answer. It ran at its source, as under local.",
    },
    Remark {
        name: "weights unused",
        detail: |row| match row.count("weights_unused") {
            1.0.. => Some("all requests"),
            0.5.. => Some("most requests"),
            NOTABLE_SHARE.. => Some("some requests"),
            _ => None,
        },
        is_flaw: false,
        note: "Where weights are unused, a network preferred no edge, and a rule or chance decided. The paper's network needs rounds of several requests.",
    },
    Remark {
        name: IGNORES_OBJECTIVE,
        detail: |row| row.flag("ignores_objective").then_some(""),
        is_flaw: false,
        note: "A method that ignores the objective decides by a rule of its own, or was trained for another objective. It is still scored by this one.",
    },
];

impl Remark {
    fn fits(&self, group: &Group) -> bool {
        group.rows.iter().any(|row| (self.detail)(row).is_some())
    }
}

impl Group<'_> {
    pub fn is_flawed(&self) -> bool {
        REMARKS.iter().any(|remark| remark.is_flaw && remark.fits(self))
    }

    /// Whether there are several seeds, and all gave the same run.
    pub fn repeats_itself(&self) -> bool {
        let is_same = |pair: &[&Row]| pair[0].over == Over::Seeds && pair[0].identity() == pair[1].identity();
        self.rows.len() > 1 && self.rows.windows(2).all(is_same)
    }
}

/// The remarks on these groups together. LaTeX gets no details, since a method's message may hold a path.
fn remarks(groups: &[Group]) -> Text {
    let rows = || groups.iter().flat_map(|group| group.rows);
    let mut parts: Vec<[String; 2]> = Vec::new();
    for remark in &REMARKS {
        let details: Vec<&str> = rows().filter_map(|row| (remark.detail)(row)).collect();
        let Some(first) = details.first() else { continue };
        let mut short = remark.name.to_owned();
        let concerned: Vec<&Group> = groups.iter().filter(|group| remark.fits(group)).collect();
        let runs: usize = concerned.iter().map(|group| group.rows.len()).sum();
        if details.len() < runs {
            short += &format!(" in {} of {runs} runs", details.len());
        }
        if concerned.len() < groups.len() {
            let columns: Vec<String> = concerned.iter().map(|group| group.pivot.column_name(group.column)).collect();
            short += &format!(" ({})", columns.join(", "));
        }
        parts.push([if first.is_empty() { short.clone() } else { format!("{short}: {first:.200}") }, short]);
    }
    if groups.iter().all(|group| group.repeats_itself() && !group.pivot.lines[group.line].is_baseline) {
        parts.push(["the same run in every seed"; 2].map(str::to_owned));
    }
    let [plain, short] = [0, 1].map(|form| Vec::from_iter(parts.iter().map(|part| &*part[form])).join("; "));
    Text { plain, latex: Some(escape_latex(&short)) }
}

impl Column<'_> {
    pub fn remarks() -> Self {
        Self::new("Remarks", |group| remarks(&[group]).into()).optional()
    }

    /// For a table of batches, whose other remarks are warnings.
    pub fn remark_on_objective() -> Self {
        let ignores = |group: Group| group.pivot.in_line(group.line).any(|it| it.rows[0].flag("ignores_objective"));
        Self::new("Remarks", move |group| Text::from(if ignores(group) { IGNORES_OBJECTIVE } else { "" }).into())
            .optional()
    }

    /// The remarks on all the groups of a line.
    pub fn remarks_on_line() -> Self {
        Self::new("Remarks", |group| remarks(&Vec::from_iter(group.pivot.in_line(group.line))).into()).optional()
    }
}

impl Pivot<'_> {
    /// Each remark that groups in these columns call for, with their lines.
    pub fn remarks_in(&self, columns: &[usize]) -> String {
        let describe = |remark: &Remark| {
            let fits = |line: &usize| columns.iter().filter_map(|it| self.get(*line, *it)).any(|it| remark.fits(&it));
            let lines = Vec::from_iter((0..self.lines.len()).filter(fits).map(|line| &*self.lines[line].title.plain));
            match lines.len() {
                0 => None,
                count if count > 1 && count == self.lines.len() => Some(format!("{}: every row", remark.name)),
                count if count > 1 && lines.concat().len() > 100 => {
                    Some(format!("{}: {count} of the rows", remark.name))
                }
                _ => Some(format!("{}: {}", remark.name, lines.join(", "))),
            }
        };
        Vec::from_iter(REMARKS.iter().filter_map(describe)).join("; ")
    }

    /// Says what the rows' objective is, unless it is the default.
    pub fn objective_note(&self) -> Option<Text> {
        let terms: BTreeSet<&str> = self.rows().map(|row| row.text("objective_terms")).collect();
        match Vec::from_iter(terms)[..] {
            [] | [""] => None,
            [only] => Some(format!("The objective is {only}.").into()),
            _ => Some("The objective differs from case to case; results.csv has it as objective_terms.".into()),
        }
    }

    /// Explains the remarks that its rows call for.
    pub fn remarks_note(&self) -> impl Iterator<Item = Text> {
        REMARKS.iter().filter(|remark| self.groups().any(|group| remark.fits(&group))).map(|remark| remark.note.into())
    }
}
