//! Playing a network through streams.

use corais_core::{Admission, Board, Objective, Replay, Result, Rule, Scenario, Seed};
use corais_model::{Backend, Predictor, softmax_rows};

use super::cost::CostFunction;

/// What was done in one or more episodes of a world, which stand one after another.
#[derive(Default)]
pub(super) struct Episodes {
    pub assignment: Vec<usize>,
    /// Infinite for a request that was refused or dropped.
    pub responses: Vec<f64>,
}

impl Episodes {
    /// The name of the rule that networks are compared with.
    pub fn rule_for(objective: &Objective) -> &'static str {
        if objective.is_default() { "soonest" } else { "admission:0,0.125,0.375" }
    }

    /// One episode under that rule.
    pub fn of_rule(world: &Scenario) -> Self {
        let mut rng = Seed::new(0).rng();
        let assignment = world.play(|board, request| match world.instance.objective().is_default() {
            true => Rule::Soonest.choose(board, request, &mut rng),
            false => Admission::OF_NETWORKS.choose(board, request),
        });
        Self { responses: world.responses(&assignment), assignment }
    }

    /// Each request of each episode, with its edge and its response time.
    pub fn each(&self, world: &Scenario) -> impl Iterator<Item = (usize, usize, f64)> {
        let requests = (0..world.times.len()).cycle();
        requests
            .zip(&self.assignment)
            .zip(&self.responses)
            .map(|((request, edge), response)| (request, *edge, *response))
    }

    /// Their reported cost, divided by that of other episodes.
    pub fn ratio(&self, others: &Self, cost: &CostFunction) -> Result<f64> {
        let (own, theirs) = (cost.reported(self)?, cost.reported(others)?);
        // A user's cost may be 0 for a whole episode.
        Ok(if own == theirs { 1.0 } else { (own / theirs).clamp(1e-3, 1e3) })
    }
}

/// One decision of one episode, about to be made.
pub(super) struct Turn<'a> {
    pub episode: usize,
    pub request: usize,
    pub board: &'a Board<'a>,
    /// The network's inputs, with a row for each choice.
    pub inputs: &'a [f32],
    pub probabilities: &'a [f32],
}

/// Plays `each` episodes of every world in step, so that a pass of the network serves them all. The worlds have
/// equal numbers of edges and of requests.
pub(super) fn play(
    worlds: &[Scenario],
    each: usize,
    predictor: &Predictor,
    mut choose: impl FnMut(Turn) -> usize,
) -> Result<Vec<Episodes>> {
    let choices = predictor.dispatch_choices(worlds[0].instance.edges().len())?;
    let mut replays: Vec<Replay> = worlds.iter().flat_map(|world| (0..each).map(|_| Replay::new(world))).collect();
    let mut inputs = Vec::new();
    for request in 0..worlds[0].times.len() {
        inputs.clear();
        for replay in &replays {
            predictor.dispatch_features(replay.board(), request, &mut inputs)?;
        }
        let mut probabilities = predictor.dispatch_logits(inputs.clone(), [replays.len(), choices])?;
        for (replay, logits) in replays.iter().zip(probabilities.chunks_mut(choices)) {
            Predictor::mask_choices(replay.board(), request, logits);
        }
        softmax_rows(&mut probabilities, choices);
        let rows = inputs.chunks(inputs.len() / replays.len()).zip(probabilities.chunks(choices));
        for (episode, (replay, (inputs, probabilities))) in replays.iter_mut().zip(rows).enumerate() {
            let choice = choose(Turn { episode, request, board: replay.board(), inputs, probabilities });
            replay.place(Predictor::edge_of_choice(replay.board(), choice));
        }
    }
    let of_world = |(world, replays): (&Scenario, &[Replay])| Episodes {
        assignment: replays.iter().flat_map(|replay| replay.assignment.iter().copied()).collect(),
        responses: replays.iter().flat_map(|replay| world.responses(&replay.assignment)).collect(),
    };
    Ok(worlds.iter().zip(replays.chunks(each)).map(of_world).collect())
}

/// The back end that plays episodes. It is never a GPU: each request needs the choice before it, so the host would
/// wait for the GPU at every one.
pub(super) fn playing_backend(backend: &Backend) -> Backend {
    if Backend::compiles_kernels(backend.name()) { Backend::default() } else { backend.clone() }
}
