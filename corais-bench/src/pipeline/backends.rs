//! Which back end timed each row. A run may go on with another one, and their times must not share a mean.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use corais_core::model_readers;

use super::record::{Record, RunKind};
use super::row::Row;

const BACKEND: &str = "backend";

impl<Kind: RunKind> Record<Kind> {
    /// Names the config's back end in each of a network's rows that names none yet.
    pub(super) fn note_backend(&mut self) {
        let Some(backend) = self.config.timed_backend() else { return };
        // Two devices of one back end, such as cuda:0 and cuda:1, count as one.
        let is_index = |(_, device): &(&str, &str)| device.parse::<u32>().is_ok();
        let backend = backend.rsplit_once(':').filter(is_index).map_or(backend, |parts| parts.0);
        let programs = self.programs();
        let mut is_network = HashMap::new();
        // A stored row was timed elsewhere.
        for row in self.rows.iter_mut().filter(|row| row.text(BACKEND).is_empty() && !row.flag("stored")) {
            let look_up = |name: &String| !model_readers(&[name]).is_empty() && !programs.contains_key(name);
            if *is_network.entry(row.entry.method.name.clone()).or_insert_with_key(look_up) && !row.is_external() {
                row.set(BACKEND, backend);
            }
        }
    }
}

/// The methods whose rows were timed on several back ends, with those.
pub(super) fn on_several_backends<'a>(rows: impl IntoIterator<Item = &'a Row>) -> BTreeMap<String, BTreeSet<String>> {
    let mut backends = BTreeMap::<_, BTreeSet<_>>::new();
    for row in rows.into_iter().filter(|row| !row.text(BACKEND).is_empty()) {
        backends.entry(row.title().plain).or_default().insert(row.text(BACKEND).to_owned());
    }
    backends.retain(|_, names| names.len() > 1);
    backends
}

pub(crate) fn mixes_backends(rows: &[&Row]) -> bool {
    let backends: BTreeSet<&str> = rows.iter().map(|row| row.text(BACKEND)).filter(|name| !name.is_empty()).collect();
    backends.len() > 1
}

/// Makes such a method one method for each back end, for tables in which every figure holds its time.
pub(crate) fn split_by_backend<'a>(rows: impl IntoIterator<Item = &'a mut Row>) {
    let rows: Vec<&mut Row> = rows.into_iter().collect();
    let mixed = on_several_backends(rows.iter().map(|row| &**row));
    for row in rows.into_iter().filter(|row| !row.text(BACKEND).is_empty() && mixed.contains_key(&row.title().plain)) {
        row.variant += &format!(" [{}]", row.text(BACKEND));
    }
}
