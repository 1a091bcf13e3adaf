//! Stream networks: one with its cost from another crate, and ours in training's replay.

#[allow(dead_code, missing_docs)]
#[path = "../../examples/stream.rs"]
mod example;

use corais::edge::{Simulation, World};
use corais::io::Document;
use corais::model::{Backend, Model, Networks, Predictor};
use corais::train::{Interrupter, Rewards, Start, TrainConfig, Trainer};
use corais::{App, ModelChoice};

use super::*;

#[test]
fn the_example_learns_to_beat_soonest_in_the_simulator_and_its_control_does_not() {
    let desk = Desk::new();
    let mut document = Document::read(format!("{ROOT}/examples/stream.yaml").as_ref()).unwrap();
    document.take("kind");
    let config: TrainConfig = document.typed().unwrap();
    let mut networks = Networks::default();
    networks.add_for_streams::<example::Perceptron>("mine", "");
    let mut rewards = Rewards::default();
    rewards.add_for_streams("frugal", example::frugal);
    let trainer = Trainer::new(&config, None, &networks, &rewards).unwrap();
    trainer.run(&desk.path("mine"), Start::Resume, &Interrupter::new(), |_| {}).unwrap();

    let registry = App::new().stream_network::<example::Perceptron>("mine", "").registry("flex").unwrap();
    let models = ModelChoice::from([("mine".into(), desk.path("mine").display().to_string())]);
    let system: Simulation = corais::io::parse_yaml(
        "{sites: {count: 8}, generator: {preset: busy, transfer_cost: 0.5}, arrivals: {count: 4000, load: 0.8}, decision_time: 0}",
    )
    .unwrap();
    let [learned, control, rule] = ["mine", "untrained-mine", "soonest"]
        .map(|method| system.run(registry.build_with(method, &models).unwrap().as_ref()).unwrap().mean_response);
    assert!(learned < 0.96 * rule && control > rule, "{learned} and {control} against {rule}");
}

#[test]
fn the_dispatcher_has_the_same_response_times_in_a_replay_and_in_the_simulator() {
    let system: Simulation = corais::io::parse_yaml(
        "{sites: {count: 7}, generator: {preset: busy, transfer_cost: 1}, arrivals: {count: 500, load: 0.8}, noise: 0.3, decision_time: 0}",
    )
    .unwrap();
    let world = World::new(&system).unwrap();
    let simulated = world.run(App::new().registry("flex").unwrap().build("dispatcher").unwrap().as_ref()).unwrap();

    let model = Model::load(format!("{ROOT}/models/dispatcher-v2.safetensors"), &Networks::default()).unwrap();
    let predictor = Predictor::new(&model, &Backend::default());
    let scenario = world.scenarios(&mut Vec::new()).unwrap().remove(0);
    let responses = scenario.responses(&scenario.play(|board, request| predictor.dispatch(board, request).unwrap()));
    let replayed = responses.iter().sum::<f64>() / 500.0;
    assert!((replayed / simulated.mean_response - 1.0).abs() < 1e-9, "{replayed} against {}", simulated.mean_response);
}
