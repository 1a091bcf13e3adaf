//! The light engine of training, held to the simulator.

use std::collections::HashMap;
use std::sync::Mutex;

use corais_core::{Rule, Scenario, Situation};

use super::*;

const STREAM: &str = "sites: {count: 7}\ngenerator: {preset: busy, transfer_cost: 1, tail: 0.8}\nmobility: 0.5\n";

/// All that a stream network may see.
fn view(situation: &Situation) -> Vec<f64> {
    let traffic = situation.traffic();
    let mut seen = vec![situation.input(), situation.output(), situation.source() as f64];
    seen.extend([traffic.rate(), traffic.recent_rate(), traffic.mean_size(), traffic.burstiness()]);
    for edge in 0..situation.edges() {
        let prospect = situation.prospect(edge);
        seen.extend([prospect.response(), prospect.delay_to_others, prospect.next_free, prospect.idle_before]);
        seen.extend([situation.queue_length(edge), situation.remaining_work(edge), situation.idle_share(edge)]);
        seen.push(situation.typical_transfer(edge));
        seen.extend(situation.free(edge));
        seen.extend(situation.inbound(edge).flat_map(|inbound| [inbound.lands, inbound.seconds]));
    }
    seen
}

/// Notes each request's edge and view, by the bits of its size.
struct Recorder(Box<dyn Scheduler>, Mutex<HashMap<u64, (usize, Vec<f64>)>>);

impl Scheduler for Recorder {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let schedule = self.0.schedule(instance, seed)?;
        Board::new(instance).place_all(|board, request| {
            let edge = schedule.assignment.as_ref().unwrap()[request];
            let situation = board.situation(request);
            self.1.lock().unwrap().insert(situation.input().to_bits(), (edge, view(&situation)));
            edge
        });
        Ok(schedule)
    }
}

fn world(count: usize, more: &str) -> (World, Scenario) {
    let world =
        World::new(&settings(&format!("{STREAM}arrivals: {{count: {count}, load: 0.8}}\n{more}")).unwrap()).unwrap();
    let scenario = world.scenarios(&mut Vec::new()).unwrap().remove(0);
    (world, scenario)
}

fn mean_response(scenario: &Scenario, assignment: &[usize]) -> f64 {
    scenario.responses(assignment).iter().sum::<f64>() / assignment.len() as f64
}

/// A method's choices follow from what it sees, so the same views mean the same choices. The simulator's views
/// cannot hold a later request, so neither can the replay's.
#[test]
fn under_every_method_a_replay_shows_the_same_views_and_response_times() {
    let registry = Registry::classical();
    let with_argument = ["random:3", "search:50"];
    let methods = registry.methods().map(|method| method.name()).filter(|name| registry.build(name).is_ok());
    let methods: Vec<&str> = methods.chain(with_argument).collect();
    assert!(methods.len() >= 14);
    for (more, is_exact) in
        [("", true), ("noise: 0.4", true), ("gather: 0.2", true), ("latency: 0.02\nnoise: 0.2", false)]
    {
        let (world, scenario) = world(400, more);
        for method in &methods {
            let recorder = Recorder(registry.build(method).unwrap(), Mutex::default());
            let outcome = world.run(&recorder).unwrap();
            let recorded = recorder.1.into_inner().unwrap();
            let assignment = scenario.play(|board, request| {
                let situation = board.situation(request);
                let (edge, wanted) = &recorded[&situation.input().to_bits()];
                let found = view(&situation);
                let is_same = found.len() == wanted.len()
                    && found.iter().zip(wanted).all(|(a, b)| a == b || (a - b).abs() < 1e-7);
                assert!(is_same || !is_exact, "{method}, {more}, request {request}:\n{found:?}\n{wanted:?}");
                *edge
            });
            assert_close(
                mean_response(&scenario, &assignment),
                outcome.mean_response,
                if is_exact { 1e-9 } else { 0.03 },
            );
        }
    }
}

#[test]
fn in_rounds_of_many_requests_every_rule_does_the_same_in_both() {
    let rules =
        [Rule::Soonest, Rule::Priced(0.5), Rule::Marginal, Rule::LeastWork, Rule::ShortestQueue, Rule::Card(16.0)];
    let (world, scenario) = world(2000, "gather: 0.5");
    for rule in rules {
        let mut rng = Seed::new(0).rng();
        let assignment = scenario.play(|board, request| rule.choose(board, request, &mut rng));
        assert_close(mean_response(&scenario, &assignment), world.run(&rule).unwrap().mean_response, 1e-9);
    }
}

/// A scheduler then knows the queues as they were when it asked, and a replay knows them as they are.
#[test]
fn with_message_delays_a_rule_does_about_as_well_in_both() {
    for more in ["latency: 0.02", "gather: 0.1\nlatency: 0.01\nnoise: 0.3"] {
        let (world, scenario) = world(6000, more);
        for rule in [Rule::Soonest, Rule::Marginal, Rule::ShortestQueue] {
            let mut rng = Seed::new(0).rng();
            let assignment = scenario.play(|board, request| rule.choose(board, request, &mut rng));
            assert_close(mean_response(&scenario, &assignment), world.run(&rule).unwrap().mean_response, 0.03);
        }
    }
}

#[test]
fn the_requests_of_one_moment_are_placed_in_their_order() {
    let world = World::new(&settings(&format!("{STREAM}arrivals: {{count: 60}}")).unwrap()).unwrap();
    let scenario = world.scenarios(&mut Vec::new()).unwrap().remove(0);
    let mut rng = Seed::new(0).rng();
    let assignment = scenario.play(|board, request| Rule::Soonest.choose(board, request, &mut rng));
    let (outcome, request_outcomes) = world.run_each_request(&Rule::Soonest).unwrap();
    assert_eq!(outcome.rounds, 1);
    assert_eq!(
        request_outcomes.iter().map(|request_outcome| request_outcome.run.unwrap().edge).collect::<Vec<_>>(),
        assignment
    );
}
