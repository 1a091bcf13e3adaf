//! The reward `tail-response` is for the 99th percentile, where that and the mean ask for different policies.

use corais_model::{Backend, Predictor};

use super::*;

/// Geometric means of the mean response and of its 99th percentile, on worlds that training has not seen.
fn figures_after_training(reward: &str) -> [f64; 2] {
    let config = config(&[
        "model={network: dispatcher, width: 8}",
        "data={streams: {edges: [2, 3], load: [0.85, 0.95], requests: 300}}",
        "train={steps: 300, batch_size: 4, samples: 4, learning_rate: 0.02, policy_weight: 1, advantage: deviation, entropy_weight: 0.02}",
        &format!("train.reward={reward}"),
    ]);
    let mut learner = learner(&config);
    (0..config.train.steps).for_each(|_| _ = learner.advance().unwrap());
    let predictor = Predictor::new(&learner.model().unwrap(), &Backend::default());
    let choose = |board: &Board, request: usize| predictor.dispatch(board, request).unwrap();
    let worlds = generated_worlds(&config.data.streams.unwrap(), &config.objective, Seed::new(99), 60).unwrap();
    let mut logarithms = [0.0; 2];
    for world in &worlds {
        let mut responses = world.responses(&world.play(choose));
        responses.sort_by(f64::total_cmp);
        logarithms[0] += (responses.iter().sum::<f64>() / responses.len() as f64).ln();
        logarithms[1] += responses[responses.len() * 99 / 100].ln();
    }
    logarithms.map(|sum| (sum / worlds.len() as f64).exp())
}

#[test]
fn it_trades_the_mean_for_a_shorter_tail() {
    let [for_mean, for_tail] = ["mean-response", "tail-response"].map(figures_after_training);
    assert!(for_tail[1] < 0.95 * for_mean[1] && for_mean[0] < for_tail[0], "{for_tail:?} against {for_mean:?}");
}
