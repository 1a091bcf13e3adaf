//! The environment of the Python package.

use corais_core::environment::Environment;
use corais_edge::StreamEnvironment;

use super::*;

const STREAM: &str = "sites: {count: 11}\nmobility: 0.5\ndecision_time: 0\narrivals: {count: 300, load: 0.9}\n";
const PLAIN: &str = "generator: {preset: busy, transfer_cost: 1, tail: 0.8}\n";
const DEADLINES: &str =
    "generator: {preset: busy, transfer_cost: 1, deadline: [0.5, 3], weight: [0.5, 2], power: [1, 9]}
transfer_energy: 2\nobjective: {missed: 1, energy: 0.05, mean_response: 0.1, makespan: 0.01}\n";

/// Every observation, reward and figure of an episode with random actions.
fn transcript(environment: &StreamEnvironment) -> Vec<f64> {
    let spaces = environment.spaces();
    let mut episode = environment.begin(5).unwrap();
    let mut rng = Seed::new(1).rng();
    let mut numbers = Vec::new();
    loop {
        let (mut rows, mut allowed) = (vec![0.0; spaces.edges.len() * spaces.features.len()], vec![0; spaces.actions]);
        numbers.push(episode.observe(&mut rows, &mut allowed).unwrap() as f64);
        numbers.extend(rows.into_iter().map(f64::from).chain(allowed.into_iter().map(f64::from)));
        if episode.ending().is_some() {
            return [numbers, episode.outcome().into_iter().map(|(_, value)| value).collect()].concat();
        }
        numbers.push(episode.step(rng.below(spaces.actions)).unwrap().reward);
    }
}

#[test]
fn the_light_engine_gives_the_episodes_of_the_simulator() {
    let others =
        ["", "warmup: 1\n", "noise: 0.4\n", "gather: 0.2\n", "late: drop\n", "late: drop\nnoise: 0.4\ngather: 0.1\n"];
    for more in others.map(|other| [PLAIN, DEADLINES].map(|fields| format!("{fields}{other}"))).as_flattened() {
        let config = settings(&format!("{STREAM}{more}")).unwrap();
        let light = StreamEnvironment::new(&config, None, &mut Vec::new()).unwrap();
        assert!(light.has_quick_steps());
        let found = transcript(&light);
        let wanted = transcript(&light.without_replay());
        assert_eq!(found.len(), wanted.len());
        for (place, (found, wanted)) in found.iter().zip(&wanted).enumerate() {
            assert!((found - wanted).abs() < 1e-5 * (1.0 + wanted.abs()), "{more}number {place}: {found}, {wanted}");
        }
    }
}

#[test]
fn a_trace_can_start_later_in_whatever_order_its_rows_are() {
    let folder = tempfile::tempdir().unwrap();
    for (name, rows) in
        [("sorted", "0,1,2\n1,2,2\n3,3,2\n6,4,2\n10,5,2"), ("mixed", "6,4,2\n0,1,2\n10,5,2\n3,3,2\n1,2,2")]
    {
        let path = folder.path().join(format!("{name}.csv"));
        std::fs::write(&path, format!("time,input,cycles\n{rows}\n")).unwrap();
        let keys = format!("arrivals: {{file: {path:?}, start: 1, count: 3, work: input * cycles + 0.5 * input + 1}}");
        let world = World::new(&settings(&keys).unwrap()).unwrap();
        let found: Vec<_> = world.arrivals.iter().map(|arrival| [arrival.time, arrival.work()]).collect();
        assert_eq!(found, [[0.0, 6.0], [2.0, 8.5], [5.0, 11.0]]);
    }
}
