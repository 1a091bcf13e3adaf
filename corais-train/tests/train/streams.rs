use super::*;

fn streams(overrides: &[&str]) -> TrainConfig {
    let base = [
        "model={network: dispatcher, width: 8, marginal: true}",
        "data={streams: {edges: [4, 6], load: [0.8, 0.9], requests: 200, horizon: 10, marginal: true}}",
        "train={steps: 6, batch_size: 4, samples: 4, learning_rate: 0.02, policy_weight: 1, baseline: critic, advantage: deviation, entropy_weight: 0.02}",
        "validation={instances: 40, every: 1000}",
    ];
    config(&[&base, overrides].concat())
}

#[test]
fn the_dispatcher_learns_to_beat_the_rule_that_it_starts_from_and_its_control_does_not() {
    let [learned, control] = ["train.learning_rate=0.02", "train.learning_rate=0"].map(|rate| {
        let out = tempfile::tempdir().unwrap();
        train_until(&streams(&[rate, "train.steps=200"]), out.path(), 200).unwrap();
        let rows = metrics(out.path());
        rows[1].greedy / rows[0].greedy
    });
    assert!(learned < 0.97 && control == 1.0, "{learned} against {control}");
}

#[test]
fn the_dispatcher_learns_to_miss_fewer_deadlines_and_its_control_does_not() {
    let [learned, control] = ["train.learning_rate=0.01", "train.learning_rate=0"].map(|rate| {
        let out = tempfile::tempdir().unwrap();
        let keys = [
            "model={network: dispatcher, width: 8, deadlines: true}",
            "objective={missed: 1}",
            "data.streams={edges: [3, 5], load: [1.1, 1.4], requests: 300, horizon: 30, marginal: true, deadlines: [2, 6], dropping: 1}",
            "train.steps=150",
            rate,
        ];
        train_until(&streams(&keys), out.path(), 150).unwrap();
        let rows = metrics(out.path());
        rows[1].greedy / rows[0].greedy
    });
    assert!(learned < 0.97 && control == 1.0, "{learned} against {control}");
}

#[test]
fn its_training_resumes_exactly_and_follows_its_keys() {
    let [whole, pieces] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    train_until(&streams(&[]), whole.path(), 6).unwrap();
    [2, 5, 6].into_iter().for_each(|last| _ = train_until(&streams(&[]), pieces.path(), last).unwrap());
    assert_eq!(metrics(whole.path()), metrics(pieces.path()));
    let mut seen = vec![weights_after(&streams(&[]))];
    for option in [
        "train.reward=tail-response",
        "train.reward=mean-and-tail",
        "train.baseline=leave-one-out",
        "data.streams.marginal=false",
        "data.streams.disturbed=1",
        "data.streams.plain=1",
        "data.streams.horizon=5",
        "train.entropy_weight=0",
        "train.advantage=relative",
        "data.streams.load=[0.5, 0.5]",
    ] {
        let weights = weights_after(&streams(&[option]));
        assert!(!seen.contains(&weights), "{option}");
        seen.push(weights);
    }
    let agreement = compare_backends(
        &streams(&["backend=flex:stock", "train.steps=2"]),
        "flex",
        &Networks::default(),
        &Algorithms::default(),
    )
    .unwrap();
    assert!(agreement.holds_on("flex"), "{agreement:?}");
}
