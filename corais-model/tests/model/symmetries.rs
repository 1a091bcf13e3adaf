use super::*;

/// Each request's probability for each edge.
fn chances(model: &Model, instance: &Instance) -> Vec<Vec<f32>> {
    let policy = Predictor::new(model, &Backend::default()).policy(instance).unwrap();
    let row = |(request, shares): (usize, &[f32])| {
        let mut row = vec![0.0; instance.edges().len()];
        shares.iter().enumerate().for_each(|(choice, share)| row[policy.problem().edge(request, choice)] = *share);
        row
    };
    policy.probabilities().chunks(policy.problem().choices()).enumerate().map(row).collect()
}

#[test]
fn permuting_edges_and_requests_permutes_the_policy() {
    let instance = generate(5, 12, 0);
    let flip = |site: usize| if site < 5 { 4 - site } else { site };
    let requests = instance
        .requests()
        .iter()
        .rev()
        .map(|one| Request::new(flip(one.source), flip(one.destination), one.input, one.output));
    let flipped = Instance::new(
        3.0,
        instance.edges().iter().rev().cloned().collect(),
        instance.outside().to_vec(),
        requests.collect(),
    )
    .unwrap();
    for config in configs() {
        let mut back = chances(&model(&config), &flipped).concat();
        back.reverse();
        assert_near(&back, &chances(&model(&config), &instance).concat(), 1e-4, &config);
    }
}

#[test]
fn units_and_the_maps_origin_change_nothing() {
    let (instance, [time, size, length]) = (generate(5, 30, 1), [1000.0, 1e6, 0.01]);
    let moved = |[x, y]: [f64; 2]| [x * length + 40.0, y * length - 7.0];
    let edge = |edge: &Edge| {
        let compute =
            edge.compute.coefficients().iter().zip(0..).map(|(factor, power)| factor * time / f64::powi(size, power));
        let mut scaled =
            Edge::new(&edge.id, moved(edge.position), edge.replicas, Compute::new(compute.collect()).unwrap());
        scaled.workload = Workload::from_values(edge.workload.values().map(|value| value * time));
        scaled
    };
    let other = Instance::new(
        3.0 * time / size / length,
        instance.edges().iter().map(edge).collect(),
        instance.outside().iter().map(|site| Site::new(&site.id, moved(site.position))).collect(),
        instance
            .requests()
            .iter()
            .map(|one| Request::new(one.source, one.destination, one.input * size, one.output * size))
            .collect(),
    )
    .unwrap();
    let dispatcher = NetworkScheduler::new(
        &model(&json!({"network": "dispatcher", "marginal": true})),
        &Backend::default(),
        Decoding::Greedy,
    );
    assert_eq!(
        dispatcher.schedule(&other, Seed::new(0)).unwrap(),
        dispatcher.schedule(&instance, Seed::new(0)).unwrap()
    );
    for config in configs() {
        assert_near(
            &logits(&model(&config), "flex", &other),
            &logits(&model(&config), "flex", &instance),
            1e-4,
            &config,
        );
        for decoding in [Decoding::Greedy, Decoding::BestOf(50), Decoding::Aware] {
            let scheduler = NetworkScheduler::new(&model(&config), &Backend::default(), decoding);
            assert_eq!(
                scheduler.schedule(&other, Seed::new(0)).unwrap(),
                scheduler.schedule(&instance, Seed::new(0)).unwrap()
            );
        }
    }
}

#[test]
fn an_instance_gets_the_same_policy_alone_as_in_a_batch() {
    let instances: Vec<_> = (0..3).map(|index| generate(4, 9, index)).collect();
    for (config, backend) in configs().iter().flat_map(|config| [(config, "flex"), (config, "flex:stock")]) {
        let predictor = Predictor::new(&model(config), &Backend::open(backend).unwrap());
        for (policy, instance) in
            predictor.policies(&instances.iter().collect::<Vec<_>>()).unwrap().iter().zip(&instances)
        {
            assert_near(policy.logits(), predictor.policy(instance).unwrap().logits(), 1e-5, config);
        }
    }
}

#[test]
fn odd_instances_get_valid_schedules() {
    let with = |compute: &[f64], input: f64| {
        let edge = |id| Edge::new(id, [1.0, 1.0], 100, Compute::new(compute.to_vec()).unwrap());
        Instance::new(0.0, vec![edge("a"), edge("b")], Vec::new(), vec![Request::new(0, 1, input, 0.0); 3]).unwrap()
    };
    let odd = [
        generate(1, 5, 0),
        generate(3, 1, 0),
        generate(3, 0, 0),
        generate(1, 1, 0),
        with(&[0.0], 0.0),
        with(&[1.0, 0.0, 0.5, 2.0], 1e20),
        with(&[0.0, 1.0], 1e-200),
    ];
    let all = [configs(), vec![json!({"network": "dispatcher"}), json!({"network": "dispatcher", "marginal": true})]]
        .concat();
    for (config, backend) in all.iter().flat_map(|config| [(config, "flex"), (config, "flex:stock")]) {
        for decoding in [Decoding::Greedy, Decoding::BestOf(5), Decoding::Aware] {
            let scheduler = NetworkScheduler::new(&model(config), &Backend::open(backend).unwrap(), decoding);
            for instance in &odd {
                assert_eq!(
                    decide(&scheduler, instance, Seed::new(0)).unwrap().assignment.unwrap().len(),
                    instance.requests().len()
                );
            }
        }
    }
}
