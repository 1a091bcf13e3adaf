use super::*;

#[test]
fn a_short_run_beats_one_that_does_not_learn_under_each_option() {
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
        // The batch norms' statistics move even at a rate of 0, and that alone lowers the cost.
        let [learned, control] = ["train.learning_rate=0.003", "train.learning_rate=0"].map(|rate| {
            let (out, length) = (
                tempfile::tempdir().unwrap(),
                ["train.steps=400", "train.checkpoint_every=400", "validation.every=400"],
            );
            train_until(&config(&[&[option, rate, "train.rollout_every=50"], &length[..]].concat()), out.path(), 400)
                .unwrap();
            metrics(out.path())[1].clone()
        });
        assert!(
            learned.greedy < 0.92 * control.greedy && learned.sampled < control.sampled,
            "{option}: {learned:?} against {control:?}"
        );
    }
}

/// Power is drawn apart from speed, so only a network that is told of it can find the frugal edge.
#[test]
fn a_network_learns_an_objective_from_the_fields_that_it_is_given() {
    let [told, control] = ["model.inputs=[power]", "model.inputs=[]"].map(|inputs| {
        let out = tempfile::tempdir().unwrap();
        let keys = ["objective={energy: 1}", "data.generator.power=[1, 100]", "train.advantage=deviation"];
        let length = ["train.steps=300", "train.checkpoint_every=300", "validation.every=300"];
        train_until(&config(&[&keys[..], &length, &[inputs]].concat()), out.path(), 300).unwrap();
        metrics(out.path())[1].greedy
    });
    assert!(told < 0.8 * control, "{told} against {control}");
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
        "model={network: fc3, width: 16, heads: 2, hidden: 16}",
        "model={network: fc3, width: 16, heads: 2, hidden: 16, plain_layers: true}",
        "data={generator: {preset: varied}}",
        "data={generator: {preset: varied}, scales: {edges: [2, 4], requests: [5, 30]}}",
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
    let agreement =
        compare_backends(&config(&[other, "train.steps=4"]), "flex", &Networks::default(), &Algorithms::default())
            .unwrap();
    assert!(agreement.holds_on("flex") && agreement.learning < 0.01 && agreement.logits > 0.0, "{agreement:?}");
}

#[test]
fn a_step_makes_a_few_transfers_whatever_its_size() {
    let count = |overrides: &[&str]| {
        let mut learner = learner(&config(&[&["backend=flex:stock", "train.shards=1"], overrides].concat()));
        let before = learner.transfers();
        learner.advance().unwrap();
        learner.transfers() - before
    };
    assert_eq!(count(&[]), 5);
    assert_eq!(
        count(&["train.batch_size=32", "train.samples=64", "data.generator.scale=[20, 10, 50]", "model.edge_layers=3"]),
        5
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

#[test]
fn a_step_on_a_file_of_mixed_sizes_sees_as_many_instances_as_its_batch_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let line = |index: usize| {
        GeneratorConfig::new(Preset::Busy, Scale::new(4, 3, 5 + index).unwrap())
            .build()
            .unwrap()
            .instance(Seed::new(1), 0)
            .to_json()
    };
    std::fs::write(&file, (0..30).map(line).collect::<Vec<_>>().join("\n")).unwrap();
    let (seen, mut rewards) =
        (std::sync::Arc::new(std::sync::Mutex::new(std::collections::BTreeSet::new())), Rewards::default());
    let noted = seen.clone();
    rewards.add("noting", move |instance: &Instance, _: &[usize]| {
        f64::from(noted.lock().unwrap().insert(instance.requests().len()))
    });
    let config = config(&[&format!("data.file={}", file.path().display()), "train.reward=noting"]);
    let architecture = Networks::default().architecture(&config.model.clone().into()).unwrap();
    let (mut learner, mut ever) = (
        Learner::new(&config, &Model::untrained(architecture, Seed::new(1)), &rewards).unwrap(),
        std::collections::BTreeSet::new(),
    );
    for _ in 0..30 {
        learner.advance().unwrap();
        assert_eq!(seen.lock().unwrap().len(), 8);
        ever.append(&mut seen.lock().unwrap());
    }
    assert!(ever.into_iter().eq(5..32), "the last tenth is held out, and the rest is all used");
}

#[test]
fn a_clip_scales_the_gradient_down_and_leaves_a_small_one_alone() {
    assert_eq!(weights_after(&config(&["train.clip=1e9"])), weights_after(&config(&[])));
    // Far under Adam's epsilon, a step moves almost nothing.
    let (start, end) =
        (weights_after(&config(&["train.learning_rate=0"])), weights_after(&config(&["train.clip=1e-12"])));
    assert!(start.iter().zip(end).all(|(start, end)| (start - end).abs() < 1e-5));
}

#[test]
fn frozen_norms_stay_frozen_in_later_fine_tuning_unless_it_says_otherwise() {
    let tuned = |start: &Model, setting: &str| {
        let mut learner = Learner::new(&config(&["train.init=start", setting]), start, &Rewards::default()).unwrap();
        learner.advance().unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        learner.model().unwrap().save(file.path(), corais_model::Precision::Full).unwrap();
        Model::load(file.path(), &Networks::default()).unwrap()
    };
    let start = learner(&config(&[])).model().unwrap();
    let frozen = tuned(&start, "train.freeze_norms=true");
    let moved = [(&start, "seed=1"), (&frozen, "seed=1"), (&frozen, "train.freeze_norms=false")]
        .map(|(model, setting)| tuned(model, setting).statistics() != start.statistics());
    assert!(moved == [true, false, true] && frozen.weights() != start.weights());
}
