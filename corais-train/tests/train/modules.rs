//! Networks from another crate: Burn's own layers, weights that nobody trains, and kernels that are wrong.

use std::cell::Cell;

use corais_model::burn::module::Module;
use corais_model::burn::nn::{BatchNorm, BatchNormConfig, Dropout, DropoutConfig, Linear, LinearConfig};
use corais_model::burn::tensor::activation::relu;
use corais_model::burn::tensor::{Device, Tensor, TensorData};
use corais_model::{Backend, Batch, Network, Parameters, Predictor, StreamNetwork};

use super::*;

#[derive(Default, serde::Serialize, serde::Deserialize)]
struct Keys {}

fn pairs(batch: &Batch) -> Tensor<2> {
    let mut inputs = Vec::new();
    for (problem, pair) in batch
        .problems()
        .iter()
        .flat_map(|problem| (0..batch.shape()[1] * batch.shape()[2]).map(move |pair| (problem, pair)))
    {
        let (instance, edge) = (problem.instance(), pair % problem.choices());
        let cost = instance.cost(pair / problem.choices(), edge);
        let times = [10.0 * cost.work(), cost.arrival, Load::backlog(&instance.edges()[edge]).finish()];
        inputs.extend(times.map(|time| (time / problem.time_unit()) as f32));
    }
    batch.tensor(inputs, [batch.shape().iter().product(), 3])
}

#[derive(Module, Debug)]
struct Stock {
    hidden: Linear,
    frozen: Linear,
    norm: BatchNorm,
    dropout: Dropout,
    score: Linear,
}

impl Network for Stock {
    type Config = Keys;

    fn init(_: &Keys, parameters: &mut Parameters) -> Self {
        parameters.module("", |device| Self {
            hidden: LinearConfig::new(3, 8).init(device),
            frozen: LinearConfig::new(8, 8).init(device).no_grad(),
            norm: BatchNormConfig::new(8).init(device),
            dropout: DropoutConfig::new(0.1).init(),
            score: LinearConfig::new(8, 1).init(device),
        })
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        self.scores(pairs(batch)).reshape(batch.shape())
    }
}

/// Its first layer does not come from `Parameters`.
struct Stray([Linear; 2]);

impl Network for Stray {
    type Config = Keys;

    fn init(_: &Keys, parameters: &mut Parameters) -> Self {
        Self([LinearConfig::new(3, 8).init(&Device::flex()), parameters.linear("score", 8, 1)])
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        self.scores(pairs(batch)).reshape(batch.shape())
    }
}

/// The same layers for streams. `LENGTH` is how many inputs it adds, whatever the edges; 0 for a row each.
struct OnStreams<N, const LENGTH: usize = 0>(N);

trait Layers: Network<Config = Keys> {
    fn scores(&self, pairs: Tensor<2>) -> Tensor<2>;
}

impl Layers for Stock {
    fn scores(&self, pairs: Tensor<2>) -> Tensor<2> {
        let hidden = self.norm.forward(self.frozen.forward(self.hidden.forward(pairs)));
        self.score.forward(self.dropout.forward(relu(hidden)))
    }
}

impl Layers for Stray {
    fn scores(&self, pairs: Tensor<2>) -> Tensor<2> {
        self.0[1].forward(self.0[0].forward(pairs))
    }
}

impl<N: Layers, const LENGTH: usize> StreamNetwork for OnStreams<N, LENGTH> {
    type Config = Keys;

    fn init(keys: &Keys, parameters: &mut Parameters) -> Self {
        Self(N::init(keys, parameters))
    }

    fn inputs(&self, situation: &Situation, rows: &mut Vec<f32>) {
        let prospects = (0..situation.edges()).map(|edge| situation.prospect(edge));
        let inputs = prospects.flat_map(|prospect| [prospect.wait, prospect.service, prospect.arrival]);
        rows.extend(inputs.map(|time| time.ln_1p() as f32).take(if LENGTH == 0 { usize::MAX } else { LENGTH }));
    }

    fn logits(&self, inputs: Tensor<3>) -> Tensor<2> {
        let [decisions, edges, _] = inputs.dims();
        self.0.scores(inputs.reshape([decisions * edges, 3])).reshape([decisions, edges])
    }
}

/// It is called by the test below, for the same reason.
fn the_same_holds_for_streams() {
    let on_streams = [
        "model={network: stock-streams}",
        "data={streams: {edges: [4, 4], requests: 40}}",
        "train.samples=2",
        "train.steps=4",
    ];
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let whole = run(&on_streams, &[4], folders[0].path());
    assert!(whole == run(&on_streams, &[1, 4], folders[1].path()));
    let refusal = |network: &str| {
        let config = config(&[&on_streams[..], &[&format!("model.network={network}")]].concat());
        Trainer::new(&config, None, &networks(), &Rewards::default()).err().unwrap().to_string()
    };
    assert!(refusal("stray-streams").contains("neither trained nor saved"));
    assert!(refusal("short").contains("added 7 inputs for 4 edges"));
    let mut rewards = Rewards::default();
    rewards.add_for_streams("odd", |_: &Served| f64::NAN);
    let config = config(&[&on_streams[..], &["train.reward=odd"]].concat());
    let trainer = Trainer::new(&config, None, &networks(), &rewards).unwrap();
    let failure = trainer.run(&folders[0].path().join("odd"), Start::Resume, &Interrupter::new(), |_| {});
    assert!(failure.unwrap_err().to_string().contains("give finite costs"));
}

fn networks() -> Networks {
    let mut networks = Networks::default();
    networks.add::<Stock>("stock", "");
    networks.add::<Stray>("stray", "");
    networks.add_for_streams::<OnStreams<Stock>>("stock-streams", "");
    networks.add_for_streams::<OnStreams<Stray>>("stray-streams", "");
    networks.add_for_streams::<OnStreams<Stock, 7>>("short", "");
    networks
}

/// The last checkpoint's tensors.
fn run(overrides: &[&str], pieces: &[u64], out: &Path) -> std::collections::BTreeMap<String, (Vec<usize>, Vec<f32>)> {
    let config = config(&[&["model={network: stock}", "train.learning_rate=0.02"], overrides].concat());
    for last in pieces {
        let (trainer, stop) =
            (Trainer::new(&config, None, &networks(), &Rewards::default()).unwrap(), Interrupter::new());
        trainer
            .run(out, Start::Resume, &stop, |event| {
                matches!(event, Event::Step(step) if step == *last).then(|| stop.stop(None)).unwrap_or_default()
            })
            .unwrap();
    }
    let bytes = std::fs::read(out.join(format!("checkpoints/step-{:09}.safetensors", config.train.steps))).unwrap();
    corais_model::TensorFile::decode(&bytes, "checkpoint", 1).unwrap().tensors
}

/// One test, since the stray layer draws from the generator that the others need to themselves.
#[test]
fn stock_layers_learn_repeat_resume_and_reload_and_a_stray_one_is_refused() {
    the_same_holds_for_streams();
    let folders = [(); 5].map(|()| tempfile::tempdir().unwrap());
    let whole = run(&[], &[12], folders[0].path());
    assert!(whole == run(&[], &[1, 7, 12], folders[1].path()) && whole != run(&["seed=2"], &[12], folders[2].path()));

    let long = ["train.steps=200", "validation.every=200", "train.checkpoint_every=200"];
    let learned = run(&long, &[200], folders[3].path());
    let control = run(&[&long[..], &["train.learning_rate=0"]].concat(), &[200], folders[4].path());
    let [after, without] = [3, 4].map(|index| metrics(folders[index].path())[1].greedy);
    assert!(after < 0.9 * without, "{after} against {without}");
    // The frozen layer comes first, and then the running mean and variance.
    let (stored, at_first) = (&learned["current.statistics"].1, &control["current.statistics"].1);
    assert!(
        stored[..72] == at_first[..72]
            && stored[72..80].iter().all(|mean| *mean != 0.0)
            && stored[80..].iter().all(|variance| *variance != 1.0)
    );

    let model = Model::load(folders[3].path().join("model.safetensors"), &networks()).unwrap();
    assert_eq!(
        (model.weights(), model.statistics()),
        (&learned["best.weights"].1[..], &learned["best.statistics"].1[..])
    );
    let instance = GeneratorConfig::default().build().unwrap().instance(Seed::new(5), 0);
    let logits = || Predictor::new(&model, &Backend::default()).policy(&instance).unwrap().logits().to_vec();
    assert_eq!(logits(), logits(), "dropout is off at inference");

    let error =
        Trainer::new(&config(&["model={network: stray}"]), None, &networks(), &Rewards::default()).err().unwrap();
    assert!(error.to_string().contains("parameters.module"), "{error}");
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    /// Factors keep 10 bits of their mantissa.
    Tf32,
    /// One input of a product is lost.
    Product,
    /// The small last layer gets half of its gradient.
    SmallGradient,
}

thread_local! {
    static FAULT: Cell<Fault> = const { Cell::new(Fault::None) };
}

/// Goes wrong as `FAULT` says, on `flex:stock`.
struct Faulty([Linear; 3]);

impl Network for Faulty {
    type Config = Keys;

    fn init(_: &Keys, parameters: &mut Parameters) -> Self {
        Self([
            parameters.linear("first", 3, 32),
            parameters.linear("second", 32, 32),
            parameters.projection("last", 32, 1),
        ])
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let fault = if batch.backend_name() == "flex:stock" { FAULT.get() } else { Fault::None };
        let round = |tensor: Tensor<2>| {
            let rounded: Vec<f32> = tensor
                .to_data()
                .iter::<f32>()
                .map(|value| f32::from_bits((value.to_bits() + 0x1000) & !0x1fff))
                .collect();
            let rounded = Tensor::from_data(TensorData::new(rounded, tensor.dims()), &tensor.device());
            if fault == Fault::Tf32 { tensor.clone() + (rounded - tensor.detach()) } else { tensor }
        };
        let layer = |input: Tensor<2>, (index, layer): (usize, &Linear)| {
            let weight = match (fault, index, layer.weight.val()) {
                (Fault::Product, 1, weight) => weight.slice_fill(0..1, 0.0),
                (Fault::SmallGradient, 2, weight) => (weight.clone() + weight.detach()) / 2.0,
                (.., weight) => weight,
            };
            let product = round(input).matmul(round(weight));
            layer.bias.as_ref().map_or(product.clone(), |bias| (product + bias.val().unsqueeze()).tanh())
        };
        self.0.iter().enumerate().fold(pairs(batch), layer).reshape(batch.shape())
    }
}

#[test]
fn the_check_of_a_gpu_allows_tf32_and_still_fails_a_wrong_kernel() {
    let mut networks = Networks::default();
    networks.add::<Faulty>("faulty", "");
    let config = config(&["model={network: faulty}", "backend=flex:stock", "train.steps=4", "train.shards=1"]);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let verdicts = [Fault::None, Fault::Tf32, Fault::Product, Fault::SmallGradient].map(|fault| {
        let agreement = pool.install(|| {
            (FAULT.set(fault), compare_backends(&config, "flex", &networks, &Algorithms::default()).unwrap()).1
        });
        ["flex", "cuda:1"].map(|backend| agreement.holds_on(backend))
    });
    assert_eq!(verdicts, [[true, true], [false, true], [false, false], [false, false]]);
}
