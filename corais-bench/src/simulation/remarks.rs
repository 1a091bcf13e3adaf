//! What a reader must know before trusting a run's mean. It stands wherever that mean does.

use corais_edge::Outcome;

pub(crate) struct Remark {
    pub name: &'static str,
    /// `None` if a run does not call for it; else where or why, which may be empty.
    pub detail: fn(&Outcome) -> Option<&str>,
    note: &'static str,
}

pub(crate) const REMARKS: [Remark; 3] = [
    Remark {
        name: "requests without a result",
        detail: |outcome| (outcome.failed + outcome.lost > 0).then_some(""),
        note: "Some requests got no result, and are in no mean.",
    },
    Remark {
        name: "growing queue",
        detail: |outcome| outcome.growing_queue.as_deref(),
        note: "A growing queue has reached no steady state, so its response times rise with the length of the run.",
    },
    Remark {
        name: "fallbacks",
        detail: |outcome| (outcome.fallbacks > 0).then(|| outcome.fallback_reason.as_deref().unwrap_or_default()),
        note: "A fallback is a request for which the method gave no answer. It ran at its source, as under local.",
    },
];

impl Remark {
    pub fn fits(&self, outcome: &Outcome) -> bool {
        (self.detail)(outcome).is_some()
    }

    /// The remarks on the runs behind one mean.
    pub fn on_runs(outcomes: &[&Outcome]) -> Vec<String> {
        let describe = |remark: &Self| {
            let details: Vec<&str> = outcomes.iter().filter_map(|outcome| (remark.detail)(outcome)).collect();
            let mut text = remark.name.to_owned();
            if details.len() < outcomes.len() {
                text += &format!(" in {} of {} runs", details.len(), outcomes.len());
            }
            Some(if details.first()?.is_empty() { text } else { format!("{text}: {:.200}", details[0]) })
        };
        REMARKS.iter().filter_map(describe).collect()
    }
}

/// Explains the remarks that these runs call for.
pub(crate) fn remarks_note<'a>(outcomes: impl Iterator<Item = &'a Outcome> + Clone) -> Option<String> {
    let called_for = REMARKS.iter().filter(|remark| outcomes.clone().any(|outcome| remark.fits(outcome)));
    called_for.map(|remark| remark.note.to_owned()).reduce(|notes, note| format!("{notes} {note}"))
}
