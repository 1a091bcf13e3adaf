//! Every place in an evaluation or a simulation that names methods.

use corais_bench::Experiment;
use corais_core::{MethodEntry, ModelChoice, Verdict};
use corais_edge::{Case, Simulation};
use serde_json::{Value, json};

/// Gets a list of methods to change, with the models that they read if the list has its own.
pub(super) type Visit<'a> = dyn FnMut(&mut Vec<String>, Option<&mut ModelChoice>) + 'a;

fn single(method: &mut String, visit: &mut Visit) {
    let mut list = vec![std::mem::take(method)];
    visit(&mut list, None);
    *method = list.pop().unwrap_or_default();
}

fn in_verdicts(verdicts: &mut [Verdict], visit: &mut Visit) {
    for verdict in verdicts {
        single(&mut verdict.row, visit);
        visit(&mut verdict.ahead_of, None);
    }
}

pub(super) fn in_evaluation(experiment: &mut Experiment, visit: &mut Visit) {
    visit(&mut experiment.methods, Some(&mut experiment.models));
    visit(&mut experiment.stored, None);
    experiment.also_against.iter_mut().for_each(|method| single(method, visit));
    experiment.figures.iter_mut().for_each(|figure| visit(&mut figure.methods, None));
    in_verdicts(&mut experiment.verdicts, visit);
    experiment.parts.iter_mut().for_each(|part| in_evaluation(part, visit));
}

pub(super) fn in_simulation(simulation: &mut Simulation, visit: &mut Visit) {
    visit(&mut simulation.methods, Some(&mut simulation.models));
    simulation.against.iter_mut().for_each(|method| single(method, visit));
    simulation.figures.iter_mut().for_each(|figure| visit(&mut figure.methods, None));
    in_verdicts(&mut simulation.verdicts, visit);
    for case in &mut simulation.cases {
        keeping_heading(case, |case| {
            let names_methods = |key: &str| key.split(['.', '[']).next() == Some("methods") && !key.ends_with("label");
            for (_, value) in case.set.iter_mut().filter(|(key, _)| names_methods(key)) {
                let is_list = value.is_array();
                let list = if is_list { value.clone() } else { json!([value]) };
                let Ok(mut methods) = corais_core::method_list::deserialize(list) else { continue };
                visit(&mut methods, None);
                let entries = MethodEntry::parse_all(&methods);
                *value = if is_list { json!(entries) } else { json!(entries[0]) };
            }
        });
    }
}

/// Makes a case read the simulation's model of `network`, and says whether it had named another.
pub(super) fn drop_own_model(case: &mut Case, network: &str) -> bool {
    let mut had_own = false;
    keeping_heading(case, |case| {
        // A whole section would replace the simulation's, so its keys are set one by one.
        if let Some(Value::Object(models)) = case.set.shift_remove("models") {
            case.set.extend(models.into_iter().map(|(name, model)| (format!("models.{name}"), model)));
        }
        had_own = case.set.shift_remove(&format!("models.{network}")).is_some();
    });
    had_own
}

/// A case without a label is called by its changes, and is called the same in every point.
fn keeping_heading(case: &mut Case, change: impl FnOnce(&mut Case)) {
    let heading = case.heading();
    change(case);
    if case.heading() != heading {
        case.label = heading;
    }
}
