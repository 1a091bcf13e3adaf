use super::*;

fn scenario(index: u64) -> Scenario {
    let mut config = GeneratorConfig::new(Preset::Busy, Scale::new(5, 4, 60).unwrap());
    config.backlog = Some([0, 0]);
    config.transfer_cost = Some(2.0);
    config.tail = Some(0.7);
    let times = arrival_times(20.0, None, Seed::new(index).rng()).take(60).collect();
    Scenario::new(config.build().unwrap().instance(Seed::new(1), index), times)
}

#[test]
fn a_prospect_is_the_response_time_if_nothing_else_comes() {
    for scenario in (0..20).map(scenario) {
        let mut rng = Seed::new(2).rng();
        let mut so_far = Vec::new();
        scenario.play(|board, request| {
            for edge in 0..4 {
                assert_close(
                    board.prospect(request, edge).response(),
                    scenario.responses(&[&so_far[..], &[edge]].concat())[request],
                    1e-9,
                );
            }
            so_far.push(rng.below(4));
            so_far[request]
        });
    }
}

#[test]
fn a_marginal_cost_is_what_a_request_adds_to_the_sum_of_all_charges() {
    let mut delays = 0;
    for scenario in (0..20).map(scenario) {
        let total = |assignment: &[usize], power: i32| -> f64 {
            scenario.responses(assignment).iter().map(|response| response.powi(power)).sum()
        };
        let mut rng = Seed::new(2).rng();
        let mut foreseen = Vec::new();
        let assignment = scenario.play(|board, request| {
            let edge = rng.below(4);
            foreseen.push(board.prospect(request, edge));
            edge
        });
        let squares = scenario.marginal_costs(&assignment, |_, response| response * response);
        for request in 0..assignment.len() {
            let added = |power| total(&assignment[..=request], power) - total(&assignment[..request], power);
            assert_close(foreseen[request].marginal_cost(), added(1), 1e-9);
            assert_close(squares[request], added(2), 1e-9);
            delays += usize::from(foreseen[request].delay_to_others > 0.0);
        }
    }
    assert!(delays > 100);
}

#[test]
fn the_rules_place_a_round_one_by_one_from_the_backlog() {
    let mut busy = Edge::new("fast", [0.0; 2], 1, Compute::new(vec![0.0, 1.0]).unwrap());
    busy.workload.local_compute = 2.5;
    let edges = vec![busy, Edge::new("slow", [0.0; 2], 2, Compute::new(vec![0.0, 3.0]).unwrap())];
    let instance = Instance::new(0.0, edges, Vec::new(), vec![Request::new(0, 0, 1.0, 0.0); 6]).unwrap();
    // The fast edge would answer at 3.5, 4.5 and so on; the slow one at 3, 3, 6 and 6.
    let methods = [
        ("soonest", [1, 1, 0, 0, 0, 1]),
        ("priced:0", [1, 1, 0, 0, 0, 1]),
        ("priced:0.65", [0, 1, 0, 1, 0, 0]),
        ("priced:-0.9", [1, 1, 0, 1, 1, 0]),
        ("least-work", [1, 1, 0, 1, 0, 0]),
        ("shortest-queue", [1, 1, 1, 1, 1, 0]),
    ];
    for (method, wanted) in methods {
        assert_eq!(solve(method, &instance).assignment.unwrap(), wanted, "{method}");
    }
    assert_eq!(solve("two-choices", &instance).assignment.unwrap()[..5], [1; 5]);
    for instance in (0..200).map(small) {
        ["card", "two-choices", "priced", "shortest-queue", "least-work", "marginal", "tuned", "lookahead"]
            .iter()
            .for_each(|method| assert!(solve(method, &instance).makespan.is_some()));
    }
}

#[test]
fn bursts_keep_the_mean_rate_and_vary_more() {
    let counts = |bursts| {
        let mut counts = vec![0.0; 4000];
        arrival_times(20.0, bursts, Seed::new(1).rng())
            .take_while(|time| *time < 4000.0)
            .for_each(|time| counts[time as usize] += 1.0);
        [
            counts.iter().sum::<f64>() / 4000.0,
            counts.iter().map(|count| (count - 20.0_f64).powi(2)).sum::<f64>() / 4000.0,
        ]
    };
    let [mean, variance] = counts(None);
    let [bursty_mean, bursty_variance] = counts(Some(Bursts::default()));
    [mean, variance, bursty_mean].into_iter().for_each(|figure| assert_close(figure, 20.0, 0.06));
    assert!(bursty_variance > 100.0);
}

#[test]
fn the_running_estimates_follow_a_change_at_their_two_speeds() {
    let mut traffic = Traffic::default();
    (0..1000).for_each(|step| traffic.observe(f64::from(step) / 10.0, 2.0));
    [(traffic.rate(), 10.0), (traffic.mean_size(), 2.0), (traffic.mean_square_size(), 4.0)]
        .into_iter()
        .for_each(|(a, b)| assert_close(a, b, 1e-9));
    (0..100).for_each(|step| traffic.observe(100.0 + f64::from(step), 6.0));
    assert!(
        traffic.recent_rate() < 1.1
            && traffic.rate() > 2.5
            && traffic.recent_mean_size() > 5.9
            && traffic.mean_size() < 3.5
    );
}

/// The better of two different edges out of n is the k-th shortest in 2(n - k) of the n(n - 1) ordered pairs.
#[test]
fn two_choices_takes_each_edge_as_often_as_it_is_the_shorter_of_a_pair() {
    const DRAWS: u64 = 30_000;
    let ranks = [3, 1, 6, 2, 5, 4];
    let edge = |rank: u32| {
        // The longest queues are on the fastest edges, so that a rule that went by time would fail.
        let seconds = 1.0 / f64::from(rank * rank);
        let mut edge = Edge::new(format!("e{rank}"), [0.0; 2], 1, Compute::new(vec![seconds]).unwrap());
        edge.workload.local_compute = f64::from(rank) * seconds;
        edge
    };
    let instance = Instance::new(0.0, ranks.map(edge).into(), Vec::new(), vec![Request::new(0, 0, 1.0, 0.0)]).unwrap();
    let method = Registry::classical().build("two-choices").unwrap();
    let mut shares = [0.0; 6];
    for seed in 0..DRAWS {
        shares[method.schedule(&instance, Seed::new(seed)).unwrap().assignment.unwrap()[0]] += 1.0 / DRAWS as f64;
    }
    for (share, rank) in shares.into_iter().zip(ranks) {
        assert_close(share, f64::from(2 * (6 - rank)) / 30.0, 0.07);
    }
}
