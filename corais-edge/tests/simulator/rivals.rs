//! The rivals that look ahead, are tuned, or are optimal.

use super::*;

fn two_servers(speed: f64, load: f64, count: usize) -> String {
    let edge = |id: &str, speed: f64| {
        format!("{{id: {id}, position: [0, 0], services: {{s: {{replicas: 1, compute: [0, {}]}}}}}}", 1.0 / speed)
    };
    format!(
        "edges: [{}, {}]\ngenerator: {{transfer_cost: 0}}\narrivals: {{count: {count}, load: {load}, exponential: {{mean: 1}}}}",
        edge("a", 1.0),
        edge("b", speed)
    )
}

#[test]
fn exponential_sizes_on_two_equal_servers_give_the_m_m_2_queue() {
    // Sending each request to the least work is one queue for both, whose mean response is 1 / (1 - load²).
    assert_close(simulate("least-work", &two_servers(1.0, 0.5, 60_000)).mean_response, 4.0 / 3.0, 0.02);
}

/// The wanted ratios are from an independent value iteration and simulator.
#[test]
fn the_optimum_gains_what_is_known_over_soonest() {
    for (speed, load, wanted) in [(1.0, 0.7, 0.923), (3.0, 0.8, 0.872), (6.0, 0.6, 0.988)] {
        let yaml = two_servers(speed, load, 60_000);
        let config = settings(&yaml).unwrap();
        let optimum = config.run(&config.optimum().unwrap()).unwrap().mean_response;
        assert_close(optimum / simulate("soonest", &yaml).mean_response, wanted, 0.012);
    }
    for more in ["noise: 0.1", "gather: 1", "outages: [{edge: a, from: 5}]"] {
        assert!(settings(&format!("{}\n{more}", two_servers(1.0, 0.7, 100))).unwrap().optimum().is_err());
    }
}

const SYSTEM: &str = "sites: {count: 6}\ngenerator: {preset: busy, transfer_cost: 0.5}\n";

#[test]
fn lookahead_beats_the_rule_that_it_plays_out() {
    let yaml = format!("{SYSTEM}arrivals: {{count: 6000, load: 0.85}}");
    let [ahead, blind, rule] =
        ["lookahead", "lookahead:1,1", "tuned"].map(|method| simulate(method, &yaml).mean_response);
    assert!(ahead < 0.98 * rule && ahead < 0.98 * blind, "{ahead} against {blind} and {rule}");
}

#[test]
fn constants_that_are_tuned_on_other_seeds_suit_their_case() {
    let calm = format!("{SYSTEM}arrivals: {{count: 8000, load: 0.85}}");
    let bursty = format!("{SYSTEM}arrivals: {{count: 8000, load: 0.7, bursts: {{factor: 6, requests: 300}}}}");
    let [for_calm, for_bursts] = [&calm, &bursty].map(|yaml| settings(yaml).unwrap().tuned_method().unwrap());
    let mean = |method: &str, yaml: &str| simulate(method, yaml).mean_response;
    assert!(mean(&for_calm, &calm) < mean(&for_bursts, &calm), "{for_calm} and {for_bursts}");
    assert!(mean(&for_bursts, &bursty) < mean(&for_calm, &bursty), "{for_calm} and {for_bursts}");
}
