//! Finding references, and rebuilding the stored datasets.

use std::path::Path;

use corais_core::io::FolderLock;
use corais_core::{
    Decision, Error, Instance, Registry, Result, Scheduler, Seed, decide, decide_with_bound, lower_bound, require,
};

use super::config::Experiment;
use super::datasets::{Datasets, Reference, Stored, VERSION};
use crate::pipeline::Progress;

/// The seed of a reference depends on the instance alone, so that any table can share it.
pub(crate) fn find_reference(registry: &Registry, method: &str, instance: &Instance) -> Result<Reference> {
    let decision = decide(registry.build(method)?.as_ref(), instance, Seed::new(0).split("reference"))?;
    // Only references for the makespan are stored, so the field keeps that name.
    let makespan = decision.score.map(|score| score.objective).ok_or_else(|| {
        Error::failed(format!("the reference `{method}` left an instance unsolved; choose a search, or a longer limit"))
    })?;
    let bound_by = if decision.lower_bound > lower_bound(instance) { method } else { "lagrangian" };
    Ok(Reference {
        version: VERSION,
        hash: instance.hash(),
        makespan,
        lower_bound: decision.lower_bound,
        found_by: method.into(),
        bound_by: bound_by.into(),
    })
}

impl Reference {
    fn improve(&mut self, method: &str, decision: &Decision) {
        if let Some(makespan) = decision.makespan.filter(|makespan| *makespan < self.makespan * (1.0 - 1e-12)) {
            self.makespan = makespan;
            self.found_by = method.into();
        }
        if decision.lower_bound > self.lower_bound {
            self.lower_bound = decision.lower_bound;
            self.bound_by = method.into();
        }
        self.lower_bound = self.lower_bound.min(self.makespan);
    }
}

/// Adds to the datasets in `folder` whatever the experiment needs and they lack. Each new reference
/// is the best of the experiment's `reference` method, the stored methods and the `extra` ones.
pub fn build_datasets(
    experiment: &Experiment,
    registry: &Registry,
    extra: &[String],
    folder: &Path,
    progress: &mut dyn FnMut(Progress),
) -> Result<()> {
    let extras = extra.iter().map(|method| registry.build(method)).collect::<Result<Vec<_>>>()?;
    require!(
        experiment.tables().iter().all(|table| table.objective.is_default()),
        "objective: only references for the makespan can be stored; leave the key out. A run finds its own references for any other"
    );
    let _lock = FolderLock::acquire(folder)?;
    let mut datasets = Datasets::default();
    datasets.add_folder(folder)?;
    for (table, case) in experiment.all_cases() {
        let instances = table.instances_of(case)?;
        let build = |method: &String| registry.build_with(method, &table.models_of(case));
        let stored = table.stored.iter().map(build).collect::<Result<Vec<_>>>()?;
        for (index, instance) in instances.iter().enumerate() {
            progress(Progress { done: index, total: instances.len(), task: &format!("{} {}", table.name, case.label) });
            let hash = instance.hash();
            let bound = lower_bound(instance);
            let attempt = |scheduler: &dyn Scheduler| {
                let seed = Seed::new(table.seed).index(index as u64);
                decide_with_bound(scheduler, instance, seed, bound).inspect(|_| scheduler.settle())
            };
            let known = datasets.references.remove(&hash);
            let is_new = known.is_none();
            let mut reference = known.map_or_else(|| find_reference(registry, &table.reference, instance), Ok)?;
            for (method, scheduler) in extra.iter().zip(&extras) {
                if is_new && reference.lower_bound < reference.makespan * (1.0 - 1e-6) {
                    reference.improve(method, &attempt(scheduler.as_ref())?);
                }
            }
            for (method, scheduler) in table.stored.iter().zip(&stored).filter(|_| index < table.stored_instances) {
                let key = (hash.clone(), method.clone());
                let model = scheduler.model_id();
                if datasets.stored.get(&key).is_none_or(|stored| !stored.is_of(model.as_ref())) {
                    let decision = attempt(scheduler.as_ref())?;
                    reference.improve(method, &decision);
                    let Decision { status, makespan, lower_bound, seconds, .. } = decision;
                    let (hash, method) = key.clone();
                    let model = model.map(|model| model.sha256);
                    let row = Stored { version: VERSION, hash, method, status, makespan, lower_bound, seconds, model };
                    datasets.stored.insert(key, row);
                }
            }
            datasets.references.insert(hash, reference);
        }
        datasets.save(folder)?;
    }
    Ok(())
}
