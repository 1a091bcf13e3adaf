use super::*;

#[test]
fn the_fused_kernels_agree_with_burn() {
    for config in configs() {
        let model = model(&config);
        for (edges, requests) in [(4, 13), (7, 150), (2, 2)] {
            let instances: Vec<_> = (0..3).map(|index| generate(edges, requests, index)).collect();
            assert_near(
                &logits(&model, "flex", &instances[0]),
                &logits(&model, "flex:stock", &instances[0]),
                1e-4,
                &config,
            );
            if requests > 2 {
                let [fused, stock] = ["flex", "flex:stock"].map(|backend| gradient(&model, backend, &instances));
                assert_eq!(wrong_tensor(&model, &fused.0, &stock.0, 2e-3), None, "{config}");
                assert_near(&fused.2, &stock.2, 1e-4, &config);
            }
        }
    }
}

#[test]
fn gradients_agree_with_finite_differences() {
    const STEP: f32 = 1e-3;
    for mut config in configs() {
        // By design no gradient passes from one of the pairwise network's blocks to the next.
        config.get_mut("blocks").into_iter().for_each(|blocks| *blocks = 1.into());
        let (model, instances) = (model(&config), [generate(4, 6, 0), generate(4, 6, 1)]);
        let (parts, mut rng) = (gradient(&model, "flex", &instances).0, Seed::new(4).rng());
        let loss = |weight: usize, by: f32| {
            let mut weights = model.weights().to_vec();
            weights[weight] += by;
            gradient(&model.with_values(weights, model.statistics().to_vec()), "flex", &instances).1
        };
        let large: Vec<usize> = (0..parts.len()).filter(|weight| parts[*weight].abs() > 0.05).collect();
        let agrees = |weight: usize| {
            let estimate = ((loss(weight, STEP) - loss(weight, -STEP)) / f64::from(2.0 * STEP)) as f32;
            (estimate - parts[weight]).abs() < 0.004 + 0.02 * parts[weight].abs()
        };
        // A step can cross the kink of a ReLU or a maximum, where no derivative is right.
        let agreeing = (0..100)
            .filter(|turn| agrees(if turn % 2 == 0 { large[rng.below(large.len())] } else { rng.below(parts.len()) }))
            .count();
        assert!(agreeing >= 93, "{agreeing} of 100 for {config}");
    }
}

#[test]
fn the_ablations_match_in_size_and_the_default_is_the_papers() {
    let count =
        |network: &str| Networks::default().architecture(&json!({"network": network})).unwrap().parameter_count();
    assert!((4_600_000..4_800_000).contains(&count("corais")));
    assert_eq!(["fc1", "fc2", "fc3"].map(count), [count("corais"); 3]);
}

#[test]
fn a_gradient_that_is_wrong_in_any_one_tensor_is_noticed() {
    let (model, instances) = (model(&configs()[5]), [generate(4, 13, 0), generate(4, 13, 1)]);
    let right = gradient(&model, "flex", &instances).0;
    // A shift of all logits changes nothing but the loss of this test, so every tensor has a gradient.
    for (name, range) in model.architecture().tensors() {
        let mut wrong = right.clone();
        wrong[range].iter_mut().for_each(|part| *part *= 1.1);
        assert_eq!(wrong_tensor(&model, &wrong, &right, 2e-3).as_deref(), Some(name));
    }
}

#[test]
fn training_sees_the_logits_that_inference_gives() {
    for config in configs().iter().filter(|config| config["norm"] != "batch") {
        let (model, instance) = (model(config), generate(7, 40, 0));
        let check = |_, policy: &Policy| {
            assert_near(policy.logits(), &logits(&model, "flex", &instance), 1e-4, config);
            policy.logits().to_vec()
        };
        StepWeights::of(&model, &Backend::default()).gradient(std::slice::from_ref(&instance), None, check).unwrap();
    }
}

#[test]
fn the_dispatchers_gradient_agrees_with_burn_and_with_finite_differences() {
    let (model, instance, mut features) =
        (model(&json!({"network": "dispatcher", "width": 11, "marginal": true})), generate(5, 9, 0), Vec::new());
    let predictor = Predictor::new(&model, &Backend::default());
    Board::new(&instance).place_all(|board, request| {
        predictor.dispatch_features(board, request, &mut features).unwrap();
        request % 5
    });
    let factors: Vec<f32> = (0..45).map(|pair| (pair as f32).sin()).collect();
    let [fused, stock] = ["flex", "flex:stock"].map(|name| {
        let backend = Backend::open(name).unwrap();
        backend
            .read(
                StepWeights::of(&model, &backend)
                    .dispatch_gradient(features.clone(), 5, factors.clone(), None)
                    .unwrap()
                    .gradient,
            )
            .unwrap()
    });
    assert_eq!(wrong_tensor(&model, &fused, &stock, 1e-4), None);
    let loss = |weight: usize, by: f32| {
        let mut weights = model.weights().to_vec();
        weights[weight] += by;
        let logits = Predictor::new(&model.with_values(weights, Vec::new()), &Backend::default())
            .dispatch_logits(features.clone(), [9, 5]);
        logits.unwrap().iter().zip(&factors).map(|(logit, factor)| logit * factor).sum::<f32>()
    };
    let agrees = |weight: &usize| {
        ((loss(*weight, 1e-3) - loss(*weight, -1e-3)) / 2e-3 - fused[*weight]).abs()
            < 0.01 + 0.02 * fused[*weight].abs()
    };
    assert!(
        (0..fused.len()).filter(agrees).count() * 100 > 95 * fused.len() && fused.iter().any(|part| part.abs() > 1.0)
    );
}

#[test]
fn frozen_norms_train_on_the_logits_of_inference_and_keep_their_statistics() {
    let (config, instances) = (&configs()[0], [generate(4, 13, 0), generate(4, 13, 1)]);
    let model = model(config);
    let [fused, stock] = ["flex", "flex:stock"].map(|name| {
        let (backend, mut rng) = (Backend::open(name).unwrap(), Seed::new(3).rng());
        let of_logits = |index: usize, policy: &Policy| {
            assert_near(policy.logits(), &logits(&model, "flex", &instances[index]), 1e-4, config);
            policy.logits().iter().map(|_| rng.between([-1.0, 1.0]) as f32).collect()
        };
        let shard =
            StepWeights::of(&model, &backend).keeping_statistics().gradient(&instances, None, of_logits).unwrap();
        assert!(shard.statistics_change.iter().all(|change| *change == 0.0));
        backend.read(shard.gradient).unwrap()
    });
    assert_eq!(wrong_tensor(&model, &fused, &stock, 2e-3), None);
}

#[test]
fn plain_attention_over_more_scores_than_one_block_holds_agrees_with_the_kernel() {
    let config = json!({"width": 16, "heads": 8, "hidden": 8, "edge_layers": 0, "request_layers": 1});
    let model = model(&config);
    let instance = generate(3, 1501, 0);
    assert_near(&logits(&model, "flex:stock", &instance), &logits(&model, "flex", &instance), 1e-4, &config);
}

#[test]
fn multiplying_the_first_weights_for_many_rows_changes_no_gradient() {
    // One instance has too few rows for that, and three have enough.
    let model = model(&configs()[9]);
    let instances = [0, 1, 2].map(|index| generate(4, 20, index));
    let backend = Backend::default();
    let of = |instances: &[Instance]| {
        let of_logits = |_, policy: &Policy| policy.logits().iter().map(|logit| logit.sin()).collect();
        backend.read(StepWeights::of(&model, &backend).gradient(instances, None, of_logits).unwrap().gradient).unwrap()
    };
    let parts: Vec<Vec<f32>> = instances.chunks(1).map(of).collect();
    let summed: Vec<f32> = (0..parts[0].len()).map(|weight| parts.iter().map(|part| part[weight]).sum()).collect();
    assert_eq!(wrong_tensor(&model, &of(&instances), &summed, 2e-3), None);
}
