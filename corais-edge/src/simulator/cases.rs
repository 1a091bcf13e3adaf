//! A simulation's cases, each as a simulation of its own.

use corais_core::io::Document;
use corais_core::{Objective, Result, require};
use serde_json::json;

use super::config::{Case, Simulation};

impl Simulation {
    /// The objective of each case.
    #[doc(hidden)]
    pub fn objectives(&self) -> Vec<Objective> {
        if self.cases.iter().flat_map(|case| case.set.keys()).all(|key| !key.starts_with("objective")) {
            return vec![self.objective.clone()];
        }
        self.each_case().unwrap_or_default().into_iter().map(|(_, own)| own.objective).collect()
    }

    /// Each case with its heading as its label, and with its own settings. A simulation without cases has one.
    #[doc(hidden)]
    pub fn each_case(&self) -> Result<Vec<(Case, Self)>> {
        // Each case would otherwise carry a copy of all the others.
        let base = Self { cases: Vec::new(), ..self.clone() };
        let keys = json!(base).to_string();
        let settings = |index: usize, case: &Case| {
            if case.set.is_empty() {
                return Ok(base.clone());
            }
            let mut document = Document::parse(&format!("cases.{index}"), &keys)?;
            for (key, value) in &case.set {
                let section = key.split(['.', '[']).next().unwrap_or_default();
                require!(
                    !["cases", "against", "backend", "verdicts", "metrics", "figures", "table", "per_region"]
                        .contains(&section),
                    "cases.{index}: `{key}` holds for all cases; set it outside them"
                );
                document.set(key, value.clone()).map_err(|error| error.at(format!("cases.{index}")))?;
            }
            Ok(Self { shared_files: self.shared_files.clone(), ..document.typed()? })
        };
        let cases = self.cases.iter().cloned().chain(self.cases.is_empty().then(Case::default));
        let resolved = |(index, case): (usize, Case)| {
            let own = settings(index, &case)?;
            Ok((Case { label: case.heading(), ..case }, own))
        };
        cases.enumerate().map(resolved).collect()
    }
}
