use super::*;

/// The expected values are from `write_outputs` in `benches/peer/main.py`.
#[test]
fn logits_and_gradients_agree_with_pytorch() {
    let fixture = |name: &str| format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"));
    let model = Model::load(fixture("model.safetensors"), &Networks::default()).unwrap();
    let instances = Instance::read_all(fixture("instances.jsonl")).unwrap();
    let mut expected =
        TensorFile::decode(&std::fs::read(fixture("pytorch.safetensors")).unwrap(), "fixture", 1).unwrap();
    let mut take = |name: &str| expected.tensors.remove(name).unwrap().1;
    let (wanted_logits, factors, wanted_gradient) = (take("logits"), take("factors"), take("gradient"));

    for name in ["flex", "flex:stock"] {
        let found: Vec<f32> = instances.iter().flat_map(|instance| logits(&model, name, instance)).collect();
        assert_near(&found, &wanted_logits, 1e-4, &json!(name));

        let backend = Backend::open(name).unwrap();
        let shard = StepWeights::of(&model, &backend)
            .gradient(&instances, None, |index, policy| {
                factors.chunks(policy.logits().len()).nth(index).unwrap().to_vec()
            })
            .unwrap();
        assert_eq!(
            wrong_tensor(&model, &backend.read(shard.gradient).unwrap(), &wanted_gradient, 1e-4),
            None,
            "{name}"
        );
    }
}
