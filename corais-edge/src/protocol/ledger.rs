//! Which requests an edge has seen, in memory that does not grow with their number.

use std::collections::BTreeMap;

use super::message::{Brief, Name};

/// One start of one source edge.
#[derive(Default)]
struct Life {
    /// Lower numbers have their answers, and need no entry.
    settled: u64,
    marks: BTreeMap<u64, u32>,
    used: f64,
}

/// The highest mark that each request has been given.
#[derive(Default)]
pub(super) struct Ledger(BTreeMap<(u64, Name), Life>);

impl Ledger {
    /// No mark is higher.
    pub const CLOSED: u32 = u32::MAX;

    pub fn mark_of(&self, brief: &Brief) -> u32 {
        match self.0.get(&(brief.life, brief.id.source.clone())) {
            Some(life) if brief.id.number < life.settled => Self::CLOSED,
            Some(life) => life.marks.get(&brief.id.number).copied().unwrap_or(0),
            None => 0,
        }
    }

    /// Whether `mark` is higher than the request's last.
    pub fn raise(&mut self, now: f64, brief: &Brief, mark: u32) -> bool {
        let life = self.0.entry((brief.life, brief.id.source.clone())).or_default();
        life.settled = life.settled.max(brief.settled);
        life.used = now;
        while let Some(oldest) = life.marks.first_entry().filter(|oldest| *oldest.key() < life.settled) {
            oldest.remove();
        }
        let is_higher =
            brief.id.number >= life.settled && life.marks.get(&brief.id.number).is_none_or(|last| *last < mark);
        if is_higher {
            life.marks.insert(brief.id.number, mark);
        }
        is_higher
    }

    /// Drops the sources that nothing has come from since `time`.
    pub fn forget_before(&mut self, time: f64) {
        self.0.retain(|_, life| life.used >= time);
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.0.values().map(|life| life.marks.len()).sum()
    }
}
