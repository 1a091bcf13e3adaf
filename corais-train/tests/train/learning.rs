use super::*;

#[test]
fn a_short_run_beats_its_untrained_start_under_each_option() {
    let options = [
        "seed=1",
        "train.baseline=leave-one-out",
        "train.baseline=exponential",
        "train.baseline=rollout",
        "train.baseline=counterfactual",
        "model.norm=instance",
        "model.norm=layer",
        "model={network: pairwise, width: 8, edge_width: 8, rounds: 1, blocks: 4}",
        "data.mix=[{preset: busy, scale: [4, 3, 20]}, {scale: [6, 2, 30]}]",
    ];
    for option in options {
        let out = tempfile::tempdir().unwrap();
        train_until(
            &config(&[
                option,
                "train.steps=400",
                "train.checkpoint_every=400",
                "validation.every=400",
                "train.rollout_every=50",
            ]),
            out.path(),
            400,
        )
        .unwrap();
        let rows = metrics(out.path());
        assert!(rows[1].greedy < 0.9 * rows[0].greedy, "{option}: {rows:?}");
    }
}

#[test]
fn each_option_changes_what_is_learned() {
    let options = [
        "seed=2",
        "train.schedule=one-cycle",
        "train.entropy_end=5",
        "train.entropy_per_request=true",
        "train.advantage=relative",
        "train.advantage=deviation",
        "train.clip=0.001",
        "train.shards=1",
        "train.baseline=exponential",
        "train.baseline=rollout",
    ];
    let mut seen = vec![weights_after(&config(&[]))];
    for option in options {
        let weights = weights_after(&config(&[option]));
        assert!(!seen.contains(&weights), "{option}");
        seen.push(weights);
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| weights_after(&config(&["train.shards=4"])))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn a_batch_split_over_devices_learns_what_one_device_does() {
    let other = if corais_model::Backend::open("ndarray").is_ok() {
        "backend='flex,ndarray'"
    } else {
        "backend='flex,flex:stock'"
    };
    let agreement = compare_backends(&config(&[other, "train.steps=4"]), "flex", &Networks::default()).unwrap();
    assert!(agreement.holds() && agreement.learning < 0.01 && agreement.logits > 0.0, "{agreement:?}");
}

#[test]
fn a_step_makes_a_few_transfers_whatever_its_size() {
    let count = |overrides: &[&str]| {
        let mut learner = learner(&config(&[&["backend=flex:stock", "train.shards=1"], overrides].concat()));
        let before = learner.transfers();
        learner.advance().unwrap();
        learner.transfers() - before
    };
    assert_eq!(count(&[]), 6);
    assert_eq!(
        count(&["train.batch_size=32", "train.samples=64", "data.generator.scale=[20, 10, 50]", "model.edge_layers=3"]),
        6
    );
}

#[test]
fn fine_tuning_on_a_file_starts_from_the_model_and_follows_the_users_reward() {
    let folder = tempfile::tempdir().unwrap();
    let (file, first, second) =
        (folder.path().join("own.jsonl"), folder.path().join("first"), folder.path().join("second"));
    let line = |index: u64| {
        GeneratorConfig::new(Preset::Busy, Scale::new(4, 3, 10 + index as usize % 2).unwrap())
            .build()
            .unwrap()
            .instance(Seed::new(1), index)
            .to_json()
    };
    std::fs::write(&file, (0..60).map(line).collect::<Vec<_>>().join("\n")).unwrap();
    let mut config = config(&[
        &format!("data.file={}", file.display()),
        "train.steps=150",
        "validation.every=150",
        "train.checkpoint_every=150",
        "train.reward=moves",
    ]);
    let mut rewards = Rewards::default();
    rewards.add("moves", |instance: &Instance, edges: &[usize]| {
        instance.requests().iter().zip(edges).filter(|pair| pair.0.source != *pair.1).count() as f64
    });

    let mut init = None;
    for out in [&first, &second] {
        Trainer::new(&config, init, &Networks::default(), &rewards)
            .unwrap()
            .run(out, Start::Fresh, &Interrupter::new(), |_| {})
            .unwrap();
        (init, config.train.steps) =
            (Some(Model::load(out.join("model.safetensors"), &Networks::default()).unwrap()), 1);
    }
    assert!(metrics(&first)[1].greedy < 0.5 * metrics(&first)[0].greedy);
    assert_eq!(metrics(&second)[0].greedy, metrics(&first)[1].greedy);
}
