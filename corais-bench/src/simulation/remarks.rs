//! What a reader must know before trusting a run's mean. It stands wherever that mean does.

use corais_edge::Outcome;

use crate::pipeline::NOTABLE_SHARE;

pub(crate) struct Remark {
    pub name: &'static str,
    /// `None` if a run does not call for it; else where or why, which may be empty.
    pub detail: fn(&Outcome) -> Option<&str>,
    /// Whether the mean is then no measure of the method, so that it can win no verdict.
    is_flaw: bool,
    note: &'static str,
}

pub(crate) const REMARKS: [Remark; 4] = [
    Remark {
        name: "requests without a result",
        detail: |outcome| (outcome.failed + outcome.lost > 0).then_some(""),
        is_flaw: true,
        note: "Some requests got no result, and are in no mean.",
    },
    Remark {
        name: "growing queue",
        detail: |outcome| outcome.growing_queue.as_deref(),
        is_flaw: true,
        note: "A growing queue has reached no steady state, so its response times rise with the length of the run.",
    },
    Remark {
        name: "fallbacks",
        detail: |outcome| (outcome.fallbacks > 0).then(|| outcome.fallback_reason.as_deref().unwrap_or_default()),
        is_flaw: true,
        note: "A fallback is a request for which the method gave no answer. It ran at its source, as under local.",
    },
    Remark {
        name: "weights unused",
        detail: |outcome| match share_without_weights(outcome) {
            1.0.. => Some("all requests"),
            0.5.. => Some("most requests"),
            NOTABLE_SHARE.. => Some("some requests"),
            _ => None,
        },
        is_flaw: false,
        note: "Where weights are unused, a network preferred no edge, and a rule or chance decided. The paper's network needs rounds of several requests, which `gather` brings.",
    },
];

/// The share of a run's requests that a network placed in a way in which its weights could play no part.
pub(super) fn share_without_weights(outcome: &Outcome) -> f64 {
    // A request that is placed again counts again.
    (outcome.weights_unused as f64 / (outcome.completed + outcome.failed + outcome.lost).max(1) as f64).min(1.0)
}

impl Remark {
    pub fn fits(&self, outcome: &Outcome) -> bool {
        (self.detail)(outcome).is_some()
    }

    pub fn finds_flaw(outcomes: &[&Outcome]) -> bool {
        REMARKS.iter().any(|remark| remark.is_flaw && outcomes.iter().any(|outcome| remark.fits(outcome)))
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
