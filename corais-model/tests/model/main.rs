//! The networks, against their symmetries, finite differences and each other.

mod decoding;
mod files;
mod gradients;
mod kernels;
mod peer;
mod symmetries;

use corais_core::*;
use corais_model::*;
use serde_json::{Value, json};

/// Every network and normalisation, at sizes that fill no whole vector.
fn configs() -> Vec<Value> {
    let corais = |network: &str, norm: &str, derived: bool| json!({"network": network, "width": 18, "heads": 2, "hidden": 21, "edge_layers": 2, "request_layers": 1, "norm": norm, "derived_features": derived});
    vec![
        corais("corais", "batch", false),
        corais("corais", "layer", true),
        corais("fc1", "instance", true),
        corais("fc2", "batch", true),
        corais("fc3", "layer", false),
        json!({"network": "pairwise", "width": 9, "edge_width": 7, "rounds": 2, "blocks": 3}),
        json!({"network": "pairwise", "width": 16, "edge_width": 16, "rounds": 1, "blocks": 2, "candidates": 3, "clip": 3}),
        json!({"network": "fc1", "width": 18, "heads": 2, "hidden": 21, "edge_layers": 1, "request_layers": 1, "norm": "layer", "plain_layers": true}),
        // Heads of 4 and of 8 columns have kernels of their own.
        json!({"width": 12, "heads": 3, "hidden": 9, "edge_layers": 1, "request_layers": 1, "norm": "layer"}),
        json!({"width": 56, "heads": 7, "hidden": 9, "edge_layers": 1, "request_layers": 1, "norm": "layer"}),
    ]
}

/// Its running statistics are not the defaults, as after training.
fn model(config: &Value) -> Model {
    let (model, mut rng) =
        (Model::untrained(Networks::default().architecture(config).unwrap(), Seed::new(1)), Seed::new(2).rng());
    let statistics = model.statistics().iter().map(|value| value + rng.between([-0.3, 0.3]) as f32).collect();
    model.with_values(model.weights().to_vec(), statistics)
}

fn generate(edges: usize, requests: usize, index: u64) -> Instance {
    GeneratorConfig::new(Preset::Busy, Scale::new(edges + 2, edges, requests).unwrap())
        .build()
        .unwrap()
        .instance(Seed::new(7), index)
}

fn logits(model: &Model, backend: &str, instance: &Instance) -> Vec<f32> {
    Predictor::new(model, &Backend::open(backend).unwrap()).policy(instance).unwrap().logits().to_vec()
}

/// The gradient of the sum of the logits, each times a seeded factor; that sum; and the move of the statistics.
fn gradient(model: &Model, backend: &str, instances: &[Instance]) -> (Vec<f32>, f64, Vec<f32>) {
    let (backend, mut rng, mut loss) = (Backend::open(backend).unwrap(), Seed::new(3).rng(), 0.0);
    let of_logits = |_, policy: &Policy| {
        let factors: Vec<f32> = policy.logits().iter().map(|_| rng.between([-1.0, 1.0]) as f32).collect();
        loss += factors.iter().zip(policy.logits()).map(|(factor, logit)| f64::from(factor * logit)).sum::<f64>();
        factors
    };
    let shard = StepWeights::of(model, &backend).gradient(instances, None, of_logits).unwrap();
    (backend.read(shard.gradient).unwrap(), loss, shard.statistics_change)
}

/// The largest difference, over the largest value.
#[track_caller]
fn assert_near(found: &[f32], wanted: &[f32], tolerance: f32, context: &Value) {
    assert_eq!(found.len(), wanted.len());
    let allowed = tolerance * wanted.iter().fold(1e-3, |most: f32, value| most.max(value.abs()));
    let apart = found.iter().zip(wanted).find(|(a, b)| !(-allowed..=allowed).contains(&(*a - *b)));
    assert!(apart.is_none(), "{apart:?} are over {allowed} apart in {context}");
}

/// The first tensor whose gradient is further off than `tolerance` of its own length. One that is zero but for
/// rounding, such as a bias's before a batch norm, is held to the rounding of the whole.
fn wrong_tensor(model: &Model, found: &[f32], wanted: &[f32], tolerance: f32) -> Option<String> {
    let length = |values: &mut dyn Iterator<Item = f32>| values.map(|value| value * value).sum::<f32>().sqrt();
    let rounding = 2e-6 * length(&mut wanted.iter().copied());
    let is_right = |range: std::ops::Range<usize>| {
        length(&mut range.clone().map(|at| found[at] - wanted[at]))
            <= tolerance * length(&mut range.map(|at| wanted[at])) + rounding
    };
    model.architecture().tensors().find(|tensor| !is_right(tensor.1.clone())).map(|tensor| tensor.0.to_owned())
}
