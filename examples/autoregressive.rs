//! A network that encodes an instance once, and then places its requests one by one in view of the loads so far:
//!
//! `cargo run --release --example autoregressive -- train examples/autoregressive.yaml --out runs/autoregressive`
//!
//! `cargo run --release --example autoregressive -- run examples/autoregressive-table.yaml`

use corais::burn::tensor::Tensor;
use corais::burn::tensor::activation::{relu, tanh};
use corais::{
    App, Attention, AutoregressiveNetwork, Batch, DecodingState, DecodingStates, Dense, Load, Parameters, Problem,
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The keys under `model:` in YAML.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Config {
    width: usize,
}

impl Default for Config {
    fn default() -> Self {
        Self { width: 16 }
    }
}

struct Sequential {
    embed_edge: Dense,
    queries_keys_values: Dense,
    attention: Attention,
    embed_request: Dense,
    embed_turn: Dense,
    score: Dense,
}

struct Encoding {
    /// `[instances, edges, width]`.
    edges: Tensor<3>,
    /// `[instances, requests, width]`.
    requests: Tensor<3>,
}

/// An edge's backlog, its replicas, and its computing time if all edges shared the requests evenly.
fn edge_inputs(problem: &Problem, edge: usize) -> [f64; 3] {
    let instance = problem.instance();
    let server = &instance.edges()[edge];
    let allowed = (0..instance.requests().len()).filter(|request| instance.allows(*request, edge));
    let work = allowed.map(|request| instance.cost(request, edge).work()).sum::<f64>() / instance.edges().len() as f64;
    let unit = problem.time_unit();
    [2.0 * Load::backlog(server).finish() / unit, f64::from(server.replicas).ln(), (work / unit + 0.05).ln()]
}

/// What the next request would do to an edge, in view of the requests that the edge has been given so far.
fn turn_inputs(state: &DecodingState, edge: usize) -> [f64; 6] {
    let (instance, unit) = (state.problem().instance(), state.problem().time_unit());
    // A forbidden edge has an infinite cost. The framework rules it out, whatever its logit.
    if !instance.allows(state.request(), edge) {
        return [0.0; 6];
    }
    let (before, cost) = (state.loads()[edge], instance.cost(state.request(), edge));
    let finish = before.with(&cost).finish();
    let makespan = state.loads().iter().map(Load::finish).fold(0.0, f64::max);
    let progress = state.placed().len() as f64 / instance.requests().len() as f64;
    let times =
        [3.0 * finish, 10.0 * (finish - before.finish()), 10.0 * (finish - makespan).max(0.0), 10.0 * cost.work()];
    let [finish, rise, excess, work] = times.map(|time| (time / unit).min(9.0));
    [finish - 2.0, rise, excess, work, f64::from(cost.local > 0.0), 2.0 * progress - 1.0]
}

fn tensor<const N: usize>(
    batch: &Batch,
    rows: impl Iterator<Item = [f64; N]>,
    [instances, count]: [usize; 2],
) -> Tensor<3> {
    batch.tensor(rows.flatten().map(|value| value as f32).collect(), [instances, count, N])
}

impl AutoregressiveNetwork for Sequential {
    type Config = Config;
    type Encoding = Encoding;

    fn check(config: &Config) -> corais::Result<()> {
        if config.width > 0 { Ok(()) } else { Err(corais::Error::input("give a width from 1")) }
    }

    fn init(&Config { width }: &Config, parameters: &mut Parameters) -> Self {
        Self {
            embed_edge: parameters.dense("embed_edge", 3, width),
            queries_keys_values: parameters.dense_projection("queries_keys_values", width, 3 * width),
            attention: parameters.attention(1),
            embed_request: parameters.dense("embed_request", 2, width),
            embed_turn: parameters.dense_projection("embed_turn", 6, width),
            score: parameters.dense_projection("score", width, 1),
        }
    }

    fn encode(&self, batch: &Batch) -> Encoding {
        let [instances, requests, edges] = batch.shape();
        let problems = batch.problems().iter();
        let of_edges = problems.clone().flat_map(|problem| (0..edges).map(move |edge| edge_inputs(problem, edge)));
        let of_requests = problems.flat_map(|problem| {
            let sizes = problem.instance().requests().iter().map(|request| [request.input, 10.0 * request.output]);
            sizes.map(|sizes| sizes.map(|size| size / problem.size_unit()))
        });
        let embedded = self.embed_edge.forward_relu(tensor(batch, of_edges, [instances, edges]));
        Encoding {
            edges: embedded.clone() + self.attention.among(self.queries_keys_values.forward(embedded)),
            requests: self.embed_request.forward(tensor(batch, of_requests, [instances, requests])),
        }
    }

    fn logits(&self, encoding: &Encoding, states: &DecodingStates) -> Tensor<3> {
        let [instances, count, edges] = states.shape();
        let rows = states.iter().flat_map(|state| (0..edges).map(move |edge| turn_inputs(state, edge)));
        let turns = self.embed_turn.forward(tensor(states.batch(), rows, [instances, count * edges]));
        // These three add up to [instances, states, edges, width].
        let turns: Tensor<4> = turns.reshape([instances as i64, count as i64, edges as i64, -1]);
        let requests = states.of_requests(encoding.requests.clone()).unsqueeze_dim(2);
        let hidden = relu(turns + requests + encoding.edges.clone().unsqueeze_dim(1));
        tanh(self.score.forward(hidden).reshape(states.shape()) / 2.0) * 20.0
    }
}

fn main() -> std::process::ExitCode {
    App::new().autoregressive_network::<Sequential>("sequential", "places requests one by one").main()
}
