//! Where a network's weights come from.

use std::collections::HashMap;
use std::sync::Arc;

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param, ParamId};
use burn::nn::Linear;
use burn::tensor::{Device, Tensor};

use super::layout::{Layout, MOST_WEIGHTS, Start};
use crate::backend::Backend;
use crate::layers::{Attention, Dense, Kernels, Norm, NormKind};

/// The values that a network is being built with.
pub(crate) struct Source {
    /// The weights' layout, as it was recorded before.
    pub layout: Arc<Layout>,
    pub weights: Tensor<1>,
    pub statistics: Option<Tensor<1>>,
    pub is_training: bool,
}

type Readout = Box<dyn FnOnce() -> Vec<(usize, Tensor<1>)> + Send + Sync>;

/// Hands a network or an algorithm its weights, by name.
#[derive(Default)]
pub struct Parameters {
    pub(crate) weights: Layout,
    /// What is stored and not trained: running statistics, and frozen weights.
    pub(crate) statistics: Layout,
    /// `None` while only the layout is being recorded.
    source: Option<Source>,
    pub(crate) kernels: Kernels,
    /// The weights that were handed out, flat, for collecting their gradients.
    pub(crate) leaves: Vec<Tensor<1>>,
    /// While recording: the first values of Burn modules' tensors, by name.
    pub(crate) own_starts: HashMap<String, Tensor<1>>,
    /// In training: each gives a Burn module's running statistics as they now stand, by their offsets.
    pub(crate) readouts: Vec<Readout>,
    /// It goes before every name, so that an algorithm's weights cannot take the name of a network's.
    pub(crate) prefix: &'static str,
}

impl Parameters {
    pub(crate) fn bound(source: Source, backend: &Backend) -> Self {
        Self { source: Some(source), kernels: backend.kernels(), ..Self::default() }
    }

    /// Any Burn module, as `build` makes it on the given device. Its weights and running statistics are then
    /// drawn from the seed, trained, saved and loaded, under `name` and their own paths.
    pub fn module<M: Module + Sync + 'static>(&mut self, name: &str, build: impl FnOnce(&Device) -> M) -> M {
        let device = match &self.source {
            Some(source) if !source.is_training => source.weights.device(),
            Some(source) => source.weights.device().autodiff(),
            // Only with autodiff does a module say which of its tensors are trained.
            None => stand_in_device().autodiff(),
        };
        let name = format!("{}{name}", self.prefix);
        let path = name.split('.').filter(|part| !part.is_empty()).map(str::to_owned).collect();
        let mut adopter = Adopter { parameters: self, path, seen: HashMap::new(), offsets: HashMap::new() };
        let module = build(&device).map(&mut adopter);
        let offsets = adopter.offsets;
        if device.is_autodiff() && self.source.is_some() && !offsets.is_empty() {
            // A clone shares its running statistics, and `valid` brings them up to date.
            let twin = module.clone();
            let mut reader = Reader { offsets, found: Vec::new() };
            self.readouts.push(Box::new(move || {
                twin.valid().visit(&mut reader);
                reader.found
            }));
        }
        module
    }

    /// A weight tensor that starts uniform on (-bound, bound).
    pub fn tensor<const D: usize>(&mut self, name: &str, shape: [usize; D], bound: f64) -> Param<Tensor<D>> {
        Param::initialized(ParamId::new(), self.weight(format!("{}{name}", self.prefix), shape, Start::Uniform(bound)))
    }

    /// Burn's linear layer with a bias, initialised as in the paper: uniform within 1/√inputs.
    pub fn linear(&mut self, name: &str, inputs: usize, outputs: usize) -> Linear {
        let weight = self.projection(name, inputs, outputs).weight;
        Linear { weight, bias: Some(self.tensor(&format!("{name}.bias"), [outputs], (inputs as f64).sqrt().recip())) }
    }

    /// The same without a bias.
    pub fn projection(&mut self, name: &str, inputs: usize, outputs: usize) -> Linear {
        Linear {
            weight: self.tensor(&format!("{name}.weight"), [inputs, outputs], (inputs as f64).sqrt().recip()),
            bias: None,
        }
    }

    /// The weights of [`Parameters::linear`], with fast kernels.
    pub fn dense(&mut self, name: &str, inputs: usize, outputs: usize) -> Dense {
        Dense::new(self.linear(name, inputs, outputs), self.kernels)
    }

    /// The same without a bias.
    pub fn dense_projection(&mut self, name: &str, inputs: usize, outputs: usize) -> Dense {
        Dense::new(self.projection(name, inputs, outputs), self.kernels)
    }

    /// Multi-head attention, with fast kernels. It has no weights of its own.
    pub fn attention(&self, heads: usize) -> Attention {
        Attention { heads, kernels: self.kernels }
    }

    /// A normalisation layer.
    pub fn norm(&mut self, name: &str, width: usize, kind: NormKind) -> Norm {
        let name = format!("{}{name}", self.prefix);
        let [gain, shift] = [("gain", 1.0), ("shift", 0.0)].map(|(part, start)| {
            Param::initialized(ParamId::new(), self.weight(format!("{name}.{part}"), [width], Start::Constant(start)))
        });
        let offset = self.statistics.len();
        let mut running = None;
        if kind == NormKind::Batch {
            self.statistics.push(format!("{name}.mean"), &[width], Start::Constant(0.0));
            self.statistics.push(format!("{name}.variance"), &[width], Start::Constant(1.0));
            running = self.stored(offset, 2 * width);
        }
        Norm { gain, shift, running, kind, offset, kernels: self.kernels }
    }

    fn stored(&self, offset: usize, length: usize) -> Option<Tensor<1>> {
        Some(self.source.as_ref()?.statistics.clone()?.narrow(0, offset, length))
    }

    fn weight<const D: usize>(&mut self, name: String, shape: [usize; D], start: Start) -> Tensor<D> {
        let range = self.weights.push(name, &shape, start);
        // A stand-in of one number, so that a layout can be checked before anything is allocated.
        let Some(source) = &self.source else { return Tensor::zeros([1; D], &stand_in_device()) };
        let mut flat = source.weights.clone().narrow(0, range.start, range.len());
        if source.is_training {
            flat = flat.autodiff().require_grad();
            self.leaves.push(flat.clone());
        }
        flat.reshape(shape)
    }
}

fn stand_in_device() -> Device {
    Backend::default().device().clone()
}

/// Puts the flat vectors' tensors in the place of a module's own.
struct Adopter<'a> {
    parameters: &'a mut Parameters,
    path: Vec<String>,
    /// A weight that stands in two places is one weight.
    seen: HashMap<ParamId, Tensor<1>>,
    offsets: HashMap<ParamId, usize>,
}

impl ModuleMapper for Adopter<'_> {
    fn enter_module(&mut self, name: &str, _: &str) {
        self.path.push(name.to_owned());
    }

    fn exit_module(&mut self, _: &str, _: &str) {
        self.path.pop();
    }

    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let name = self.path.join(".");
        let shape = param.lazy_shape().dims::<D>();
        let parameters = &mut *self.parameters;
        let length = shape.iter().fold(1, |length: usize, side| length.saturating_mul(*side));
        let Some(source) = &parameters.source else {
            if length.saturating_add(parameters.weights.len()) > MOST_WEIGHTS {
                parameters.weights.push(name, &shape, Start::Own);
            } else if self.seen.insert(param.id, param.val().reshape([length])).is_none() {
                let layout =
                    if param.val().is_require_grad() { &mut parameters.weights } else { &mut parameters.statistics };
                layout.push(name.clone(), &shape, Start::Own);
                parameters.own_starts.insert(name, param.val().without_autodiff().reshape([length]));
            }
            return param;
        };
        let is_trained = source.layout.find(&name).is_some();
        let is_training = source.is_training;
        let flat = self.seen.entry(param.id).or_insert_with(|| {
            if is_trained {
                return parameters.weight(name, shape, Start::Own).reshape([length]);
            }
            let offset = parameters.statistics.push(name, &shape, Start::Own).start;
            self.offsets.insert(param.id, offset);
            let stored = parameters.stored(offset, length).expect("a network is built with its statistics");
            if is_training { stored.autodiff() } else { stored }
        });
        Param::initialized(param.id, flat.clone().reshape(shape))
    }
}

struct Reader {
    offsets: HashMap<ParamId, usize>,
    found: Vec<(usize, Tensor<1>)>,
}

impl ModuleVisitor for Reader {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        if let Some(offset) = self.offsets.remove(&param.id) {
            self.found.push((offset, param.val().without_autodiff().reshape([-1])));
        }
    }
}
