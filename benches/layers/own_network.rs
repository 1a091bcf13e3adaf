//! The paper's network as a user would write it, from the public layers alone.

use corais::burn::tensor::Tensor;
use corais::model::{Norm, NormKind};
use corais::{Attention, Batch, Dense, Load, Network, Parameters, Problem};

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Config {
    width: usize,
    heads: usize,
    hidden: usize,
    edge_layers: usize,
    request_layers: usize,
}

struct Encoder {
    embed: Dense,
    layers: Vec<([Dense; 4], [Norm; 2])>,
    attention: Attention,
}

impl Encoder {
    fn new(name: &str, inputs: usize, layers: usize, config: &Config, parameters: &mut Parameters) -> Self {
        let width = config.width;
        let embed = parameters.dense(name, inputs, config.width);
        let layer = |index: usize| {
            let name = |part: &str| format!("{name}.{index}.{part}");
            let products = [
                parameters.dense_projection(&name("spread"), width, 3 * width),
                parameters.dense_projection(&name("gather"), width, width),
                parameters.dense(&name("up"), width, config.hidden),
                parameters.dense(&name("down"), config.hidden, width),
            ];
            (products, ["first", "second"].map(|part| parameters.norm(&name(part), width, NormKind::Batch)))
        };
        Self { embed, layers: (0..layers).map(layer).collect(), attention: parameters.attention(config.heads) }
    }

    fn forward(&self, features: Tensor<3>, batch: &Batch) -> Tensor<3> {
        self.layers.iter().fold(self.embed.forward(features), |items, ([spread, gather, up, down], norms)| {
            let attended = gather.forward(self.attention.among(spread.forward(items.clone())));
            let items = norms[0].forward_sum(attended, items, batch);
            norms[1].forward_sum(down.forward(up.forward_relu(items.clone())), items, batch)
        })
    }
}

pub struct OwnNetwork {
    edges: Encoder,
    requests: Encoder,
    query: Dense,
    key_value: Dense,
    /// From the attention's result to each edge's key, which the requests are matched with.
    to_keys: [Dense; 3],
}

fn edge_inputs(problem: &Problem) -> impl Iterator<Item = f32> {
    problem.instance().edges().iter().flat_map(|edge| {
        let load = Load::backlog(edge);
        [edge.work(0.0), edge.work(1.0), load.local, load.inbound, load.arrival, load.delivery]
            .map(|time| (time / problem.time_unit()) as f32)
    })
}

fn request_inputs(problem: &Problem) -> impl Iterator<Item = f32> {
    let positions = problem.instance().positions();
    problem.instance().requests().iter().flat_map(|request| {
        let ([x, y], [to_x, to_y]) = (positions[request.source], positions[request.destination]);
        [x, y, request.input, to_x, to_y, request.output].map(|value| value as f32)
    })
}

impl Network for OwnNetwork {
    type Config = Config;

    fn init(config: &Config, parameters: &mut Parameters) -> Self {
        let width = config.width;
        Self {
            edges: Encoder::new("edges", 6, config.edge_layers, config, parameters),
            requests: Encoder::new("requests", 6, config.request_layers, config, parameters),
            query: parameters.dense_projection("query", 3 * width, width),
            key_value: parameters.dense_projection("key_value", width, 2 * width),
            to_keys: ["combine", "edge", "request"].map(|name| parameters.dense_projection(name, width, width)),
        }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let [instances, requests, edges] = batch.shape();
        let problems = batch.problems();
        let edges = batch.tensor(problems.iter().flat_map(edge_inputs).collect(), [instances, edges, 6]);
        let requests = batch.tensor(problems.iter().flat_map(request_inputs).collect(), [instances, requests, 6]);
        let edges = self.edges.forward(edges, batch);
        let requests = self.requests.forward(requests, batch);
        let shape = edges.dims();
        let pooled = |items: &Tensor<3>| items.clone().max_dim(1).expand(shape);
        let queries = self.query.forward(Tensor::cat(vec![pooled(&edges), pooled(&requests), edges], 2));
        let context = self.edges.attention.over(queries, self.key_value.forward(requests.clone()));
        let keys = self.to_keys.iter().fold(context, |items, layer| layer.forward(items));
        (requests.matmul(keys.swap_dims(1, 2)) / (shape[2] as f64).sqrt()).tanh() * 10.0
    }
}
