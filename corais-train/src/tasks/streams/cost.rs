//! What a stream network is trained to lower.

use std::sync::Arc;

use corais_core::{Error, Formula, Objective, Result, Scenario, Served, is_missed, require, unknown_name};

use super::episodes::Episodes;
use super::queue_history::mean;
use crate::Rewards;
use crate::config::TrainConfig;

/// The cost of one request of a stream. Training lowers the mean of these.
pub trait StreamCost: Send + Sync {
    /// A finite number from 0; lower is better. It is also asked what other response times would have cost.
    fn cost(&self, served: &Served) -> f64;
}

impl<F: Fn(&Served) -> f64 + Send + Sync> StreamCost for F {
    fn cost(&self, served: &Served) -> f64 {
        self(served)
    }
}

/// What `objective` or `train.reward` asks for.
pub(super) enum Cost {
    Mean,
    Tail,
    MeanAndTail,
    Own(Arc<dyn StreamCost>),
    /// The objective of the world's instance.
    Weighted,
}

/// A [`Cost`], with what it needs to know of one world.
pub(super) struct CostFunction<'a> {
    cost: &'a Cost,
    world: &'a Scenario,
    /// A response time above this is in the tail.
    tail_start: f64,
    /// What each second beyond that costs.
    tail_penalty: f64,
    /// The most seconds that are penalised.
    most_penalised: f64,
    mean_weight: f64,
    /// What the terms that are means over results come to. A request without a result leaves those means as they
    /// are, so it costs this.
    usual_result_cost: f64,
}

impl Cost {
    /// The cost, and the objective that the training's worlds get.
    pub fn of(config: &TrainConfig, rewards: &Rewards) -> Result<(Self, Objective)> {
        if !config.objective.is_default() {
            let objective = config.objective.with_metrics(&rewards.metrics(), false)?;
            require!(
                objective.stream_weights().makespan == 0.0,
                "objective: the makespan of a stream is set by its arrivals; weigh `mean_response` instead"
            );
            return Ok((Self::Weighted, objective));
        }
        let name = config.train.reward.as_str();
        let own = &rewards.of_streams;
        let cost = match (name, own.iter().find(|cost| cost.0 == name)) {
            (_, Some((_, cost))) => Self::Own(cost.clone()),
            // The key's default means nothing for a stream.
            ("mean-response" | "makespan", _) => Self::Mean,
            ("tail-response", _) => Self::Tail,
            ("mean-and-tail", _) => Self::MeanAndTail,
            _ => {
                let names =
                    own.iter().map(|cost| &cost.0[..]).chain(["mean-response", "tail-response", "mean-and-tail"]);
                return Err(unknown_name("reward for streams", name, names).at("train.reward"));
            }
        };
        Ok((cost, Objective::default()))
    }

    /// For a world with these episodes of the network, and this one of the rule that it is compared with.
    pub fn in_world<'a>(&'a self, world: &'a Scenario, episodes: &Episodes, rule: &Episodes) -> CostFunction<'a> {
        let instance = &world.instance;
        let responses = &episodes.responses;
        let plain = CostFunction {
            cost: self,
            world,
            tail_start: f64::INFINITY,
            tail_penalty: 0.0,
            most_penalised: f64::INFINITY,
            mean_weight: mean(instance.requests().iter().map(|request| request.weight())).max(f64::MIN_POSITIVE),
            usual_result_cost: 0.0,
        };
        // The mean excess over a high quantile is the conditional value at risk. The 99th percentile alone
        // would rest on too few requests.
        let with_tail =
            |tail_penalty: f64| CostFunction { tail_start: quantile(responses, 0.97), tail_penalty, ..plain };
        let mut function = match self {
            Self::Mean | Self::Own(_) => plain,
            Self::Tail => with_tail(10.0),
            Self::Weighted => with_tail(instance.objective().stream_weights().p99_response / 0.03),
            Self::MeanAndTail => {
                // Two servers lower the mean only by making large requests wait, so the penalty rises from 0 there.
                let replicas: f64 = instance.edges().iter().map(|edge| f64::from(edge.replicas)).sum();
                let share = ((replicas - 2.0) / 6.0).clamp(0.0, 1.0);
                // Where the tail is well under the rule's, only the mean counts.
                let of_rule = quantile(&rule.responses, 0.99);
                let over_rule = quantile(responses, 0.99) / of_rule.max(f64::MIN_POSITIVE);
                let tail_penalty = share * (15.0 * (over_rule - 0.95)).clamp(0.0, 3.0);
                let tail_start = quantile(&rule.responses, 0.97);
                // How late the very last requests are does not change the 99th percentile.
                CostFunction { tail_start, tail_penalty, most_penalised: 1.2 * of_rule - tail_start, ..plain }
            }
        };
        if responses.iter().chain(&rule.responses).any(|response| response.is_infinite()) {
            function.usual_result_cost = function.mean_over_results(episodes, |served| function.cost_of_result(served));
        }
        function
    }
}

impl CostFunction<'_> {
    /// What a request costs in training. Its response time is infinite if it gets no result.
    pub fn of_request(&self, request: usize, edge: usize, response: f64) -> f64 {
        let instance = &self.world.instance;
        let mut cost = match response.is_finite() {
            true => self.cost_of_result(&Served::new(instance, request, edge, response)),
            false => self.usual_result_cost,
        };
        if let Cost::Weighted = self.cost {
            let weights = instance.objective().stream_weights();
            let needs = &instance.requests()[request].needs;
            cost += weights.missed * f64::from(is_missed(needs, response)) * needs.weight() / self.mean_weight;
            cost += weights.energy * self.world.energy(request, edge, response);
        }
        cost
    }

    /// The part of a cost that only a request with a result has.
    fn cost_of_result(&self, served: &Served) -> f64 {
        let penalty = self.tail_penalty * (served.response - self.tail_start).clamp(0.0, self.most_penalised);
        match self.cost {
            Cost::Mean => served.response,
            Cost::Tail => 0.1 * served.response + penalty,
            Cost::MeanAndTail => served.response + penalty,
            Cost::Own(own) => own.cost(served),
            Cost::Weighted => {
                served.instance.objective().stream_weights().mean_response * served.response
                    + penalty
                    + own_terms(served)
            }
        }
    }

    fn mean_over_results(&self, episodes: &Episodes, value: impl Fn(&Served) -> f64) -> f64 {
        let results = || episodes.each(self.world).filter(|(_, _, response)| response.is_finite());
        let values = results()
            .map(|(request, edge, response)| value(&Served::new(&self.world.instance, request, edge, response)));
        values.sum::<f64>() / results().count().max(1) as f64
    }

    /// The cost of each request of one or more episodes.
    pub fn of_requests(&self, episodes: &Episodes) -> Vec<f64> {
        episodes.each(self.world).map(|(request, edge, response)| self.of_request(request, edge, response)).collect()
    }

    /// The one number that validation and `metrics.csv` report for these episodes.
    pub fn reported(&self, episodes: &Episodes) -> Result<f64> {
        match self.cost {
            Cost::Tail => Ok(quantile(&episodes.responses, 0.99)),
            Cost::Weighted => {
                let weights = self.world.instance.objective().stream_weights();
                let each = episodes.assignment.chunks(self.world.times.len());
                let built_in = mean(each.map(|assignment| self.world.metrics(assignment).weighted_by(&weights)));
                let value = built_in + self.mean_over_results(episodes, own_terms);
                require!(
                    (0.0..f64::INFINITY).contains(&value),
                    "objective: it came to {value} on a stream; weigh only metrics that are finite, from 0, and better when lower"
                );
                // Where next to nothing is missed, a ratio of figures would rest on a handful of requests.
                Ok(value + 0.01 * weights.missed)
            }
            _ => {
                let costs = self.of_requests(episodes);
                match costs.iter().find(|cost| !(0.0..f64::INFINITY).contains(*cost)) {
                    Some(cost) => Err(Error::input(format!(
                        "train.reward: it gave a request the cost {cost}; give finite costs from 0"
                    ))),
                    None => Ok(mean(costs.into_iter())),
                }
            }
        }
    }
}

/// What the user's metrics in the objective add to the cost of a request.
fn own_terms(served: &Served) -> f64 {
    let terms = served.instance.objective().own_terms().iter();
    terms.map(|term| if let Formula::Request(value) = &term.formula { term.weight * value(served) } else { 0.0 }).sum()
}

/// A quantile of the finite values. It is 0 if there are none.
pub(super) fn quantile(values: &[f64], share: f64) -> f64 {
    let mut finite: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
    match finite.len().checked_sub(1) {
        Some(last) => *finite.select_nth_unstable_by((last as f64 * share) as usize, f64::total_cmp).1,
        None => 0.0,
    }
}
