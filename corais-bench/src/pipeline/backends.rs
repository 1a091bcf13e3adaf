//! Which back end timed each row. A run may go on with another one, and their times must not share a mean.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use corais_core::{Method, model_readers};

use super::record::{Record, RunKind};
use super::rows::ResultRow;

impl<Kind: RunKind> Record<Kind> {
    /// Names the config's back end in each of a network's rows that names none yet.
    pub(super) fn note_backend(&mut self) {
        let Some(backend) = self.config.timed_backend() else { return };
        // Two devices of one back end, such as cuda:0 and cuda:1, count as one.
        let is_index = |(_, device): &(&str, &str)| device.parse::<u32>().is_ok();
        let backend = backend.rsplit_once(':').filter(is_index).map_or(backend, |parts| parts.0);
        let programs = self.programs();
        let mut is_network = HashMap::new();
        for row in self.rows.iter_mut().filter(|row| row.backend().is_none()) {
            let [_, _, method] = row.cell();
            let look_up = |method: &String| {
                !model_readers(&[method]).is_empty() && !programs.contains_key(Method::parse(method).name)
            };
            if *is_network.entry(method).or_insert_with_key(look_up) {
                row.set_backend(backend);
            }
        }
    }
}

/// The methods whose rows were timed on several back ends, with those.
pub(super) fn on_several_backends<'a, R: ResultRow + 'a>(
    rows: impl Iterator<Item = &'a R>,
) -> BTreeMap<String, BTreeSet<String>> {
    let mut backends = BTreeMap::<_, BTreeSet<_>>::new();
    for (row, backend) in rows.filter_map(|row| Some((row, row.backend()?))) {
        let [_, _, method] = row.cell();
        backends.entry(method).or_default().insert(backend.to_owned());
    }
    backends.retain(|_, names| names.len() > 1);
    backends
}

pub(crate) fn mixes_backends<R: ResultRow>(rows: &[&R]) -> bool {
    !on_several_backends(rows.iter().copied()).is_empty()
}

/// Makes such a method one method for each back end, for tables in which every figure holds its time.
pub(crate) fn split_by_backend<'a, R: ResultRow + 'a>(rows: impl IntoIterator<Item = &'a mut R>) {
    let rows: Vec<&mut R> = rows.into_iter().collect();
    let mixed = on_several_backends(rows.iter().map(|row| &**row));
    for row in rows {
        let suffix = row.backend().map(|backend| format!(" [{backend}]")).unwrap_or_default();
        if mixed.contains_key(row.method_mut()) {
            row.method_mut().push_str(&suffix);
        }
    }
}
