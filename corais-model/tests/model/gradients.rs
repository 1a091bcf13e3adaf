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
                assert_near(&fused.0, &stock.0, 1e-3, &config);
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
        let (slopes, mut rng) = (gradient(&model, "flex", &instances).0, Seed::new(4).rng());
        let loss = |weight: usize, by: f32| {
            let mut weights = model.weights().to_vec();
            weights[weight] += by;
            gradient(&model.with_values(weights, model.statistics().to_vec()), "flex", &instances).1
        };
        let large: Vec<usize> = (0..slopes.len()).filter(|weight| slopes[*weight].abs() > 0.05).collect();
        let agrees = |weight: usize| {
            let estimate = ((loss(weight, STEP) - loss(weight, -STEP)) / f64::from(2.0 * STEP)) as f32;
            (estimate - slopes[weight]).abs() < 0.004 + 0.02 * slopes[weight].abs()
        };
        // A step can cross the kink of a ReLU or a maximum, where no slope is right.
        let agreeing = (0..100)
            .filter(|turn| agrees(if turn % 2 == 0 { large[rng.below(large.len())] } else { rng.below(slopes.len()) }))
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
