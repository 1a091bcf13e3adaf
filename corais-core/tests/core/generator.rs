use super::*;

#[test]
fn an_instance_depends_on_its_seed_and_index_alone() {
    let generator = GeneratorConfig::default().build().unwrap();
    let hash = |seed, index| generator.instance(Seed::new(seed), index).hash();
    // Stored references are keyed by this, so it must never change.
    assert_eq!(hash(1, 0), "57c1d8bd26e11a5ee54d904c");
    assert!(hash(1, 1) != hash(1, 0) && hash(2, 0) != hash(1, 0) && hash(1, 2) != hash(2, 1));
}

#[test]
fn ranges_are_kept() {
    let mut config = GeneratorConfig::new(Preset::Busy, Scale::new(9, 4, 2000).unwrap());
    config.replicas = Some([2, 3]);
    config.input = Some([5.0, 7.0]);
    config.backlog = Some([0, 0]);
    let instance = config.build().unwrap().instance(Seed::new(1), 0);
    assert_eq!((instance.edges().len(), instance.outside().len(), worst_backlog(&instance)), (4, 5, 0.0));
    assert!(
        instance.edges().iter().all(|edge| (2..=3).contains(&edge.replicas) && edge.compute.coefficients()[1] >= 0.25)
    );
    assert_close(instance.requests().iter().map(|request| request.input).sum::<f64>() / 2000.0, 6.0, 0.01);
    config.input = Some([2.0, 1.0]);
    assert!(config.build().unwrap_err().to_string().starts_with("input:"));
}

#[test]
fn the_presets_match_an_independent_implementation() {
    for (preset, wanted) in [(Preset::Stated, 202.0), (Preset::Calibrated, 16.6)] {
        let local = |index| {
            let instance = generate(preset, [200, 100, 2000], index);
            makespan(&instance, &instance.requests().iter().map(|request| request.source).collect::<Vec<_>>()).unwrap()
        };
        assert_close((0..60).map(local).sum::<f64>() / 60.0, wanted, 0.06);
    }
}

#[test]
fn varied_instances_reach_each_extreme_and_keep_the_ranges_that_are_given() {
    let all: Vec<Instance> = (0..300).map(|index| generate(Preset::Varied, [10, 5, 100], index)).collect();
    let sizes = |instance: &Instance| {
        instance
            .requests()
            .iter()
            .map(|request| request.input.to_bits())
            .collect::<std::collections::HashSet<_>>()
            .len()
    };
    let traits: [&dyn Fn(&Instance) -> bool; 7] = [
        &|it| worst_backlog(it) == 0.0,
        &|it| it.transfer_cost() == 0.0,
        &|it| it.requests().iter().all(|request| request.output == 0.0),
        &|it| it.requests().iter().all(|request| request.destination == request.source),
        &|it| it.requests().iter().filter(|request| request.source == 0).count() > 70,
        &|it| it.edges().iter().all(|edge| edge.compute.time(0.0) == 0.0),
        &|it| sizes(it) <= 5,
    ];
    for (index, holds) in traits.iter().enumerate() {
        assert!((8..200).contains(&all.iter().filter(|instance| holds(instance)).count()), "trait {index}");
    }
    let mut config = GeneratorConfig::new(Preset::Varied, Scale::default());
    config.transfer_cost = Some(7.0);
    config.input = Some([0.0, 1.0]);
    let fixed = (0..20).map(|index| config.build().unwrap().instance(Seed::new(1), index));
    assert!(fixed.into_iter().all(|instance| instance.transfer_cost() == 7.0 && sizes(&instance) == 100));
}
