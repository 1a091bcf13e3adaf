//! The simulator against queueing theory.

use super::*;

const SERVER: &str = "edges: [{id: a, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}]";
const UNIT_SIZES: &str = "generator: {sizes: [[1, 1]]}";

fn one_edge(replicas: u32, rate: f64, exponential: bool) -> Outcome {
    let edges = format!("[{{id: a, position: [0, 0], services: {{s: {{replicas: {replicas}, compute: [1]}}}}}}]");
    simulate("local", &format!("edges: {edges}\narrivals: {{count: 150000, rate: {rate}}}\nexponential: {exponential}"))
}

#[test]
fn m_d_1_follows_pollaczek_and_khinchine() {
    let outcome = one_edge(1, 0.6, false);
    assert_close(outcome.mean_response, 1.0 + 0.6 / (2.0 * 0.4), 0.02);
    assert_close(outcome.utilisation, 0.6, 0.01);
}

#[test]
fn m_m_c_follows_erlang() {
    // Three servers under a load of 2 make a request wait with chance 4/9.
    assert_close(one_edge(3, 2.0, true).mean_response, 1.0 + 4.0 / 9.0, 0.03);
    // With one server the response time is exponential.
    let single = one_edge(1, 0.5, true);
    assert_close(single.median_response, 2.0 * 2f64.ln(), 0.03);
    assert_close(single.p99_response, 2.0 * 100f64.ln(), 0.05);
}

#[test]
fn every_figure_follows_theory_with_and_without_a_warm_up() {
    const RATE: f64 = 0.6;
    // Each has a mean service time of 1, and this mean square.
    let queues = [(format!("{UNIT_SIZES}\nexponential: true"), 2.0), ("generator: {input: [0, 2]}".into(), 4.0 / 3.0)];
    for (sizes, mean_square) in &queues {
        for warmup in [0, 50_000] {
            let keys = format!("{SERVER}\n{sizes}\narrivals: {{rate: {RATE}}}\nduration: 200000\nwarmup: {warmup}");
            let world = World::new(&settings(&keys).unwrap()).unwrap();
            let local = Registry::classical().build("local").unwrap();
            let (outcome, request_outcomes) = world.run_each_request(local.as_ref()).unwrap();
            assert_close(outcome.mean_response, 1.0 + RATE * mean_square / (2.0 * (1.0 - RATE)), 0.03);
            assert_close(outcome.utilisation, RATE, 0.015);
            assert_close(outcome.throughput.unwrap(), RATE, 0.01);
            assert_eq!(outcome.growing_queue, None);

            // Little's law, with the mean number in the system from a count at every second of the window.
            let seconds = outcome.window_start.ceil() as usize..(outcome.window_start + outcome.makespan) as usize;
            let mut answers: Vec<f64> =
                request_outcomes.iter().map(|request_outcome| request_outcome.answered.unwrap()).collect();
            answers.sort_by(f64::total_cmp);
            let present = |second: usize| {
                world.arrivals.partition_point(|it| it.time <= second as f64)
                    - answers.partition_point(|time| *time <= second as f64)
            };
            let mean_number = seconds.clone().map(present).sum::<usize>() as f64 / seconds.len() as f64;
            assert_close(outcome.throughput.unwrap() * outcome.mean_response, mean_number, 0.005);
        }
    }
}

#[test]
fn work_from_the_warm_up_counts_as_far_as_it_lies_in_the_window() {
    // One of `a`'s two replicas is busy for 1,000 s. The window is 10 s long, and the system has 5 replicas.
    let long = traced("local", "0,100,0,a,a,s\n10,1,0,a,a,s", "warmup: 5");
    assert_eq!((long.window_start, long.makespan, long.utilisation, long.rounds), (10.0, 10.0, 0.4, 1));
    // `b` takes 1 s for each, so it gives a result every second, whichever request's that is.
    let backlog = traced("local", &("0,0,0,b,b,s\n".repeat(20) + "10,0,0,b,b,s"), "warmup: 5");
    assert_eq!((backlog.makespan, backlog.completed, backlog.throughput), (11.0, 1, Some(1.0)));
}

#[test]
fn a_queue_that_keeps_growing_is_named_and_one_that_settles_is_not() {
    let edge = |id: &str, region: usize, replicas: usize| {
        format!(
            "{{id: {id}, position: [0, 0], region: {region}, services: {{s: {{replicas: {replicas}, compute: [1]}}}}}}"
        )
    };
    let pair = format!("edges: [{}, {}]\ngenerator: {{hotspot: 1}}", edge("a", 0, 1), edge("b", 0, 1));
    let regions = format!("edges: [{}, {}]", edge("a", 0, 9), edge("b", 1, 1));
    let server = format!("{SERVER}\n{UNIT_SIZES}\nexponential: true");
    let cases = [
        ("local", &server, "load: 1}", Some("the whole system")),
        ("local", &server, "rate: 1.01}", Some("the whole system")),
        ("local", &server, "load: 0.95}", None),
        ("local", &server, "load: 0.5, bursts: {factor: 4, share: 0.2, requests: 30}}", None),
        ("local", &server, "}", None),
        ("soonest", &regions, "load: 0.21}", Some("region 1")),
        ("soonest", &regions, "load: 0.17}", None),
        ("local", &pair, "load: 0.7}", Some("edge a")),
        ("soonest", &pair, "load: 0.7}", None),
        ("soonest", &pair, "load: 0.7}\noutages: [{edge: b, from: 700}]", Some("edge a")),
    ];
    for (method, system, arrivals, wanted) in cases {
        for seed in 0..5 {
            let outcome = simulate(method, &format!("seed: {seed}\n{system}\narrivals: {{count: 2000, {arrivals}"));
            assert_eq!(outcome.growing_queue.as_deref(), wanted, "{method}, {arrivals}, seed {seed}");
        }
    }
    // `b` serves one request a second.
    let trace = |gap: f64| (0..400).map(|turn| format!("{},0,0,b,b,s\n", gap * f64::from(turn))).collect::<String>();
    assert_eq!(traced("local", &trace(0.95), "").growing_queue.as_deref(), Some("edge b, service s"));
    assert_eq!(traced("local", &trace(1.0), "").growing_queue, None);
}

/// Among equal servers `soonest` is least work left, which CARD beats in heavy traffic by making large requests wait.
#[test]
fn card_lowers_the_mean_by_keeping_a_short_queue_for_small_requests() {
    let keys = "sites: {count: 4}\narrivals: {count: 30000, load: 0.95}\n\
        generator: {replicas: [1, 1], intercept: [0, 0], slope: [1, 1], transfer_cost: 0, tail: 1}";
    let [card, strict, soonest] = ["card", "card:0", "soonest"].map(|method| simulate(method, keys));
    let ratio = |tenth: usize| card.response_by_size[tenth] / soonest.response_by_size[tenth];
    let mean = card.mean_response / soonest.mean_response;
    assert!(mean < 0.92 && ratio(0) < 0.85 && ratio(9) > 1.1, "{mean}, {} and {}", ratio(0), ratio(9));
    // At a threshold of 0 the short queue takes no other requests, so the small ones hardly wait.
    assert!(strict.response_by_size[0] < 0.25 * card.response_by_size[0]);
}
