//! Each layer's kernels against its plain form on the CPU, alone and at odd sizes. The kernels are those of `flex`,
//! or of the back end that `CORAIS_TEST_BACKEND` names, as `scripts/gpu/check.py software` does.

use burn::module::Param;
use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

use super::*;

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Layer {
    Dense { inputs: usize, has_bias: bool, has_relu: bool },
    Norm { kind: NormKind, has_skip: bool },
    Among { heads: usize },
    Over { heads: usize, keys: usize },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Case {
    layer: Layer,
    /// The output's instances, items and width.
    shape: [usize; 3],
    /// Whether the inputs and the output's gradient are views of wider rows, as on CUDA.
    is_padded: bool,
}

/// One layer, whose output stands for the logits. Its inputs are weights, so they get gradients too.
struct OneLayer {
    case: Case,
    inputs: Vec<Param<Tensor<3>>>,
    apply: Box<Apply>,
}

type Apply = dyn Fn(&[Tensor<3>], &Batch) -> Tensor<3> + Send + Sync;

impl Network for OneLayer {
    type Config = Case;

    fn init(case: &Case, parameters: &mut Parameters) -> Self {
        let [instances, items, width] = case.shape;
        let (shapes, apply): (Vec<[usize; 2]>, Box<Apply>) = match case.layer {
            Layer::Dense { inputs, has_bias, has_relu } => {
                let build = if has_bias { Parameters::dense } else { Parameters::dense_projection };
                let dense = build(parameters, "dense", inputs, width);
                let forward = if has_relu { Dense::forward_relu } else { Dense::forward };
                (vec![[items, inputs]], Box::new(move |inputs, _| forward(&dense, inputs[0].clone())))
            }
            Layer::Norm { kind, has_skip } => {
                let norm = parameters.norm("norm", width, kind);
                // A mean far from 0 shows a variance that is computed carelessly.
                let apply = move |inputs: &[Tensor<3>], batch: &Batch| match has_skip {
                    true => norm.forward_sum(inputs[0].clone(), inputs[1].clone(), batch),
                    false => norm.forward(inputs[0].clone() + 100.0, batch),
                };
                (vec![[items, width]; 1 + usize::from(has_skip)], Box::new(apply))
            }
            Layer::Among { heads } => {
                let attention = parameters.attention(heads);
                (vec![[items, 3 * width]], Box::new(move |inputs, _| attention.among(inputs[0].clone())))
            }
            Layer::Over { heads, keys } => {
                let attention = parameters.attention(heads);
                let apply = move |inputs: &[Tensor<3>], _: &Batch| attention.over(inputs[0].clone(), inputs[1].clone());
                (vec![[items, width], [keys, 2 * width]], Box::new(apply))
            }
        };
        let input = |(index, [rows, columns]): (usize, [usize; 2])| {
            parameters.tensor(&format!("input{index}"), [instances, rows, columns], 2.0)
        };
        Self { case: *case, inputs: shapes.into_iter().enumerate().map(input).collect(), apply }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let pad = |tensor: Tensor<3>| if self.case.is_padded { padded(tensor) } else { tensor };
        let inputs: Vec<Tensor<3>> = self.inputs.iter().map(|input| pad(input.val())).collect();
        pad((self.apply)(&inputs, batch))
    }
}

/// The same numbers in rows that go on with NaN. The gradient that passes back through it is such a view too.
fn padded(tensor: Tensor<3>) -> Tensor<3> {
    // Burn slices without a copy where the padding is a multiple of the device's alignment.
    const PADDING: usize = 128;
    let [instances, items, width] = tensor.dims();
    let not_numbers = Tensor::full([instances, items, PADDING], f32::NAN, &tensor.device());
    let factors = Tensor::cat(vec![tensor.ones_like(), not_numbers.clone()], 2);
    (Tensor::cat(vec![tensor, not_numbers], 2) * factors).narrow(2, 0, width)
}

fn tested_backend() -> Backend {
    Backend::open(&std::env::var("CORAIS_TEST_BACKEND").unwrap_or("flex".into())).unwrap()
}

fn shaken(model: Model) -> Model {
    let mut rng = Seed::new(5).rng();
    let mut shake = |values: &[f32]| values.iter().map(|value| value + rng.between([-0.3, 0.3]) as f32).collect();
    model.with_values(shake(model.weights()), shake(model.statistics()))
}

/// The logits, the gradient of their sum with fixed factors, and the change of the running statistics.
fn pass(weights: &StepWeights, instances: &[&Instance], shards: usize) -> [Vec<f32>; 3] {
    let pass = weights.forward(instances, shards, None).unwrap();
    let factors = |policy: &Policy| {
        let mut rng = Seed::new(0).split(&policy.problem().instance().hash()).rng();
        policy.logits().iter().map(|_| rng.between([-1.0, 1.0]) as f32).collect::<Vec<_>>()
    };
    let logits = pass.policies.iter().flat_map(|policy| policy.logits().to_vec()).collect();
    let factors = pass.policies.iter().flat_map(factors).collect();
    let shard = pass.backward(factors);
    [logits, weights.backend().read(shard.gradient).unwrap(), shard.statistics_change]
}

fn check(layer: Layer, shape: [usize; 3]) {
    let mut networks = Networks::default();
    networks.add::<OneLayer>("layer", "");
    let instances: Vec<Instance> = (0..shape[0] as u64).map(|index| generate(shape[2], shape[1], index)).collect();
    let instances: Vec<&Instance> = instances.iter().collect();
    let backends = [tested_backend(), Backend::open("flex:stock").unwrap()];
    for is_padded in [false, true] {
        let mut config = json!(Case { layer, shape, is_padded });
        config["network"] = "layer".into();
        let model = shaken(Model::untrained(networks.architecture(&config).unwrap(), Seed::new(1)));
        let infer = |backend| -> Vec<f32> {
            let policies = Predictor::new(&model, backend).policies(&instances).unwrap();
            policies.iter().flat_map(|policy| policy.logits().to_vec()).collect()
        };
        assert_near(&infer(&backends[0]), &infer(&backends[1]), 1e-4, &config);
        for is_frozen in [false, true].into_iter().take(1 + usize::from(!model.statistics().is_empty())) {
            let [found, wanted] = backends.each_ref().map(|backend| {
                let weights = StepWeights::of(&model, backend);
                pass(&if is_frozen { weights.keeping_statistics() } else { weights }, &instances, 1)
            });
            assert_near(&found[0], &wanted[0], 1e-4, &config);
            assert_eq!(wrong_tensor(&model, &found[1], &wanted[1], 1e-3), None, "{config}");
            assert_near(&found[2], &wanted[2], 1e-4, &config);
        }
    }
}

#[test]
fn a_dense_layer_agrees_with_its_plain_form() {
    // 1,031 rows have no divisor, so their weight gradient has a rest. 1,200 rows are cut evenly.
    for (inputs, shape) in [(7, [1, 1031, 5]), (1, [3, 400, 33]), (37, [2, 3, 1])] {
        for (has_bias, has_relu) in [(true, true), (true, false), (false, true), (false, false)] {
            check(Layer::Dense { inputs, has_bias, has_relu }, shape);
        }
    }
}

#[test]
fn each_norm_agrees_with_its_plain_form() {
    for kind in [NormKind::Batch, NormKind::Instance, NormKind::Layer] {
        for (has_skip, shape) in [(true, [3, 347, 37]), (false, [2, 7, 70]), (true, [1, 3, 5])] {
            check(Layer::Norm { kind, has_skip }, shape);
        }
    }
}

#[test]
fn attention_agrees_with_its_plain_form() {
    // The items fill several blocks and tiles, and less than one. The last head is too wide for the GPU's kernel.
    for (heads, shape) in [(3, [2, 131, 15]), (2, [3, 5, 64]), (4, [2, 1, 4]), (1, [1, 26, 64]), (1, [2, 9, 67])] {
        check(Layer::Among { heads }, shape);
        check(Layer::Over { heads, keys: 77 }, shape);
    }
}

/// These also have the kernels that are no public layer, such as the maximum over items.
#[test]
fn whole_networks_agree_with_their_plain_forms() {
    let instances: Vec<Instance> = (0..3).map(|index| generate(4, 13, index)).collect();
    let instances: Vec<&Instance> = instances.iter().collect();
    for config in [&configs()[2], &configs()[5]] {
        let model = model(config);
        let [found, wanted] = [tested_backend(), Backend::open("flex:stock").unwrap()]
            .map(|backend| pass(&StepWeights::of(&model, &backend), &instances, 1));
        assert_near(&found[0], &wanted[0], 1e-4, config);
        assert_eq!(wrong_tensor(&model, &found[1], &wanted[1], 2e-3), None, "{config}");
    }
}

#[test]
fn shards_in_one_pass_keep_their_own_batch_statistics() {
    let (config, backend) = (&configs()[0], tested_backend());
    let model = model(config);
    let instances: Vec<Instance> = (0..6).map(|index| generate(4, 13, index)).collect();
    let instances: Vec<&Instance> = instances.iter().collect();
    let in_passes = |backend: &Backend, each: usize, shards: usize| {
        let passes = instances.chunks(each).map(|some| pass(&StepWeights::of(&model, backend), some, shards));
        let sum = |a: Vec<f32>, b: Vec<f32>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        passes.reduce(|[a, b, c], [d, e, f]| [[a, d].concat(), sum(b, e), sum(c, f)]).unwrap()
    };
    let plain = Backend::open("flex:stock").unwrap();
    let found = if backend.joins_shards() { in_passes(&backend, 6, 3) } else { in_passes(&backend, 2, 1) };
    let (wanted, as_one_shard) = (in_passes(&plain, 2, 1), in_passes(&plain, 6, 1));
    assert_near(&found[0], &wanted[0], 1e-4, config);
    assert_eq!(wrong_tensor(&model, &found[1], &wanted[1], 2e-3), None);
    assert_near(&found[2], &wanted[2], 1e-4, config);
    assert!(wrong_tensor(&model, &as_one_shard[1], &wanted[1], 2e-3).is_some());
}

#[test]
fn a_vectors_length_is_right_at_any_size() {
    let backend = tested_backend();
    for count in [1, 256, 257, 70_001] {
        let values: Vec<f32> = (0..count).map(|index| (index % 7) as f32 - 2.5).collect();
        let wanted = values.iter().map(|value| f64::from(*value).powi(2)).sum::<f64>().sqrt();
        let found = backend.length_of(backend.upload(values, [count])).unwrap();
        assert!((found / wanted - 1.0).abs() < 1e-6, "{found} against {wanted}");
    }
}
