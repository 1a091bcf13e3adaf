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
    (config.replicas, config.input, config.backlog) = (Some([2, 3]), Some([5.0, 7.0]), Some([0, 0]));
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
