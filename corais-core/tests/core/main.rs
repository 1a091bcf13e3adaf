//! The problem, its solvers and its files, against independent truth.

mod distances;
mod fit;
mod generator;
mod instance_files;
mod matrices;
mod objective;
mod objectives;
mod queues;
mod random;
mod solvers;
mod streams;
mod tables;
mod times;
mod traces;

use corais_core::*;
use serde_json::Value;

fn generate(preset: Preset, [sites, edges, requests]: [usize; 3], index: u64) -> Instance {
    GeneratorConfig::new(preset, Scale::new(sites, edges, requests).unwrap())
        .build()
        .unwrap()
        .instance(Seed::new(7), index)
}

/// Small enough to enumerate, and varied in every range.
fn small(index: u64) -> Instance {
    let mut rng = Seed::new(index).rng();
    let edges = 1 + rng.below(3);
    let scale = Scale::new(edges + rng.below(3), edges, rng.below(8)).unwrap();
    let mut config = GeneratorConfig::new([Preset::Calibrated, Preset::Busy][rng.below(2)], scale);
    config.backlog = Some([0, rng.below(3)]);
    config.transfer_cost = Some([0.0, 0.3, 3.0][rng.below(3)]);
    config.output = Some([0.0, [0.1, 1.0][rng.below(2)]]);
    config.tail = Some(rng.below(2) as f64);
    config.build().unwrap().instance(Seed::new(1), index)
}

fn optimum(instance: &Instance) -> f64 {
    let (edges, requests) = (instance.edges().len(), instance.requests().len() as u32);
    let assignment = |code: usize| (0..requests).map(|request| code / edges.pow(request) % edges).collect::<Vec<_>>();
    (0..edges.pow(requests)).map(|code| makespan(instance, &assignment(code)).unwrap()).fold(f64::INFINITY, f64::min)
}

fn solve(method: &str, instance: &Instance) -> Decision {
    decide(Registry::classical().build(method).unwrap().as_ref(), instance, Seed::new(0)).unwrap()
}

/// Instances with the answers of other solvers.
fn cases(name: &str) -> Vec<(Instance, Value)> {
    let path = format!("{}/../datasets/cases/{name}", env!("CARGO_MANIFEST_DIR"));
    let answers = std::fs::read_to_string(format!("{path}.answers.jsonl")).unwrap();
    let instances = Instance::read_all(format!("{path}.jsonl")).unwrap();
    assert!(instances.len() > 10 && instances.len() == answers.lines().count());
    instances.into_iter().zip(answers.lines().map(|line| serde_json::from_str(line).unwrap())).collect()
}

#[track_caller]
fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance * wanted.abs().max(1e-9), "{found} is not {wanted}");
}

/// `text` with a few characters dropped, repeated or replaced.
fn mangle(text: &str, rng: &mut Rng) -> String {
    let odd: Vec<char> = "\"',;:{}[]-+.eE09 \t\n#&*_xé−".chars().collect();
    let mut letters: Vec<char> = text.chars().collect();
    for _ in 0..=rng.below(4) {
        let at = rng.below(letters.len());
        match rng.below(3) {
            0 => drop(letters.remove(at)),
            1 => letters.insert(at, letters[at]),
            _ => letters[at] = odd[rng.below(odd.len())],
        }
    }
    letters.into_iter().collect()
}
