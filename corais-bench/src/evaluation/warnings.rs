//! The keys of an evaluation that the others leave without effect, and what its rows say of it.

use std::collections::HashSet;

use corais_core::UnusedKeys;
use corais_core::io::without_private_paths;

use super::config::{Case, Experiment};
use crate::pipeline::{Record, Row, row_warnings};

impl Experiment {
    /// Warnings about a resolved experiment.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let tables = self.tables();
        let mut unused = UnusedKeys::new(self, &Self::default());
        let readers: Vec<&str> = tables.iter().flat_map(|table| table.rows()).collect();
        unused
            .backend(
                &readers.iter().copied().chain(tables.iter().map(|table| &table.reference[..])).collect::<Vec<_>>(),
            )
            .when(
                tables.iter().all(|table| table.stored.is_empty()),
                &["recompute"],
                "no method is listed under `stored`",
            );
        [unused.warnings, self.own_warnings(None)].concat()
    }

    fn own_warnings(&self, parent: Option<&Self>) -> Vec<String> {
        let tables = self.tables();
        let mut unused = UnusedKeys::new(self, &Self::default());
        let of_table = ["notes", "stored_instances", "reference", "metrics", "table", "paper", "figures"];
        let none_has = |has: &dyn Fn(&Self) -> bool| !tables.iter().any(|table| has(table));
        let in_place = "experiments under `parts` have their own; `include` passes it on";
        let mut models = self.models.clone();
        models.retain(|name, _| parent.is_none_or(|parent| !parent.models.contains_key(name)));
        unused
            .when(
                self.cases.is_empty(),
                &of_table,
                "it has no `cases` of its own, and included experiments keep theirs",
            )
            .when(
                !self.cases.is_empty() && self.stored.is_empty(),
                &["stored_instances"],
                "no method is listed under `stored`",
            )
            .when(
                parent.is_some_and(|parent| parent.backend != self.backend),
                &["backend"],
                "the outermost experiment's is used",
            )
            .when(none_has(&|table| table.seed == self.seed), &["seed"], in_place)
            .when(none_has(&|table| table.instances == self.instances), &["instances"], in_place)
            .when(none_has(&|table| table.instances_factor != 1.0), &["instances_factor"], in_place)
            .when(none_has(&|table| table.datasets == self.datasets), &["datasets"], in_place)
            .when(none_has(&|table| table.objective == self.objective), &["objective"], in_place)
            .when(
                !self.cases.is_empty() && !self.objective.is_default(),
                &["paper", "datasets"],
                "those figures are for the makespan, and `objective` is another",
            )
            .when(none_has(&|table| table.recompute), &["recompute"], in_place)
            .when(
                none_has(&|table| self.models.keys().any(|name| table.models.contains_key(name))),
                &["models"],
                in_place,
            )
            .when(
                !self.cases.is_empty() && self.cases.iter().all(|case| case.file.is_some()),
                &["paper"],
                "the paper has no figures for your files",
            )
            .when(
                !self.cases.is_empty()
                    && self.cases.iter().all(|case| case.at_most.is_some() && case.at_most < self.instances),
                &["instances"],
                "every case has a lower `at_most`",
            )
            .models("models", &models, &tables.iter().flat_map(|table| table.rows()).collect::<Vec<_>>());
        for (index, figure) in self.figures.iter().enumerate().filter(|_| !self.cases.is_empty()) {
            let strangers: Vec<&str> =
                figure.methods.iter().map(String::as_str).filter(|name| self.entry(name).is_none()).collect();
            if !strangers.is_empty() {
                unused.add(
                    &format!("figures.{index}.methods"),
                    &format!("the table has no row for {}", strangers.join(", ")),
                );
            }
            if let Some(case) = figure.cases.iter().find(|case| **case >= self.cases.len()) {
                unused.add(&format!("figures.{index}.cases"), &format!("there is no case {case}; they count from 0"));
            }
        }
        let mut warnings = unused.warnings;
        warnings.extend(self.cases.iter().enumerate().flat_map(|(index, case)| self.case_warnings(index, case)));
        if parent.is_some() {
            warnings.iter_mut().for_each(|warning| *warning = format!("{}: {warning}", self.name));
        }
        let of_parts = self.parts.iter().flat_map(|part| part.own_warnings(Some(self)));
        self.overridden.iter().cloned().chain(warnings).chain(of_parts).collect()
    }

    fn case_warnings(&self, index: usize, case: &Case) -> Vec<String> {
        let mut unused = UnusedKeys::new(case, &Case::default());
        let of_edges = ["preset", "backlog", "replicas", "intercept", "slope", "power", "edge_attributes"]
            .map(|key| format!("generator.{key}"));
        unused
            .when(case.file.is_some(), &["generator"], "`file` gives the instances")
            .when(!case.edges.is_empty(), &of_edges.each_ref().map(String::as_str), "`edges` lists the edges")
            .models("models", &case.models, &self.rows());
        for name in case.models.keys().filter(|name| self.models_of(case).get(*name) != case.models.get(*name)) {
            unused.add(&format!("models.{name}"), "the experiment's `models` overrides it");
        }
        unused
            .warnings
            .extend(case.file.is_none().then(|| case.generator.warnings("generator.")).into_iter().flatten());
        unused.warnings.iter().map(|warning| warning.replacen('`', &format!("`cases.{index}."), 1)).collect()
    }
}

/// What only the rows show.
pub(super) fn findings(record: &Record<Experiment>) -> Vec<String> {
    let mut warnings = row_warnings(&record.rows);
    if record.is_partial() {
        return warnings;
    }
    for table in record.config.tables() {
        let rows: Vec<&Row> = record.rows.iter().filter(|row| row.table == table.name).collect();
        if table.reference != Experiment::default().reference
            && table.datasets.is_none()
            && rows.iter().all(|row| row.flag("reference_stored") && row.text("reference_by") != table.reference)
        {
            warnings.push(format!("{}: `reference` has no effect: every instance has a stored reference", table.name));
        }
        for (case, file) in table.cases.iter().filter_map(|case| Some((case, case.file.as_ref()?))) {
            let file = without_private_paths(&file.to_string_lossy());
            let rows = || rows.iter().filter(|row| row.case == case.label);
            let held = rows().map(|row| row.repeat + 1).max().unwrap_or(0) as usize;
            let wanted = table.instances.map_or(0, |count| count.min(case.at_most.unwrap_or(count)));
            if wanted as f64 * table.instances_factor > held as f64 {
                warnings.push(format!("`instances` asks for more than the {held} that {file} holds"));
            }
            if table.instances.or(case.at_most).is_none() && table.instances_factor != 1.0 {
                warnings.push(format!(
                    "`instances_factor` has no effect on {file}: all of a file is taken unless `instances` is set"
                ));
            }
            let distinct = rows().map(|row| row.text("hash")).collect::<HashSet<_>>().len();
            if distinct < held {
                warnings.push(format!(
                        "only {distinct} of the {held} instances of {file} differ; the others count twice, so intervals are too narrow"
                    ));
            }
        }
    }
    warnings
}
