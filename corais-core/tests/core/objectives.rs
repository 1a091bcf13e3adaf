//! Deadlines, energy and given times, against schedules worked by hand and against enumeration.

use super::*;

const WORKED: &str = r#"{"transfer_cost": 1, "transfer_energy": 0.5,
    "edges": [{"id": "a", "position": [0, 0], "replicas": 1, "compute": [0, 1], "power": 2, "attributes": {"gpu": 1}},
              {"id": "b", "position": [1, 0], "replicas": 2, "compute": [1], "power": 10, "workload": {"local_compute": 0.5}}],
    "requests": [{"source": "b", "input": 2, "output": 1, "work": 3, "deadline": 6.5, "weight": 3},
                 {"source": "a", "input": 4, "deadline": 4, "attributes": {"level": -2}},
                 {"source": "a", "input": 0.25, "times": {"a": null, "b": 2}},
                 {"source": "b", "input": 1, "deadline": 1}]}"#;

fn objective(text: &str) -> Objective {
    Objective::parse(text).unwrap()
}

#[test]
fn the_metrics_of_a_batch_are_those_worked_by_hand() {
    let instance = Instance::from_json(WORKED).unwrap().with_objective(objective("{missed: 2, energy: 0.1}"));
    let found = score(&instance, &[0, 0, 1, 1]).unwrap();
    // The second request is at `a` first, and is just on time. The first lands at 2, waits until 4, runs for 3 and
    // returns in 1. Both replicas of `b` are free at 0.5.
    assert_eq!(found.responses, [8.0, 4.0, 2.5, 1.5]);
    assert_eq!((found.metrics.mean_response, found.metrics.p99_response), (4.0, 8.0));
    assert_close(found.metrics.missed, 4.0 / 6.0, 1e-12);
    assert_close(found.metrics.energy, (2.0 * 7.0 + 10.0 * 3.0 + 0.5 * 3.25) / 4.0, 1e-12);
    assert_close(found.objective, 2.0 * found.metrics.missed + 0.1 * found.metrics.energy, 1e-12);
    assert!(score(&instance, &[0, 0, 0, 1]).unwrap_err().to_string().contains("forbid"));
}

#[test]
fn every_field_is_written_back_and_counts_in_the_hash() {
    let instance = Instance::from_json(WORKED).unwrap();
    assert_eq!(Instance::from_json(&instance.to_json()).unwrap(), instance);
    assert_eq!(instance.with_only([1]).attributes(0).get("level"), Some(-2.0));
    let changes = [
        ("energy\": 0.5", "energy\": 0.6"),
        ("power\": 2", "power\": 3"),
        ("gpu\": 1", "gpu\": 0"),
        ("work\": 3", "work\": 2"),
        ("6.5", "6"),
        ("weight\": 3", "weight\": 4"),
        ("level", "other"),
        ("null", "9"),
    ];
    for (old, new) in changes {
        assert_ne!(Instance::from_json(&WORKED.replace(old, new)).unwrap().hash(), instance.hash(), "{old}");
    }
}

#[test]
fn bad_fields_are_named_with_their_place() {
    let faults = [
        ("6.5", "-1", "requests[0]: deadline"),
        ("\"b\": 2}", "\"b\": null}", "requests[2]: times: every edge is forbidden"),
        ("\"b\": 2}", "\"b\": -2}", "requests[2]: times.b"),
        ("\"b\": 2}", "\"c\": 2}", "requests[2]: times: unknown edge"),
        ("power\": 2", "power\": -2", "edges[0] (`a`): power"),
        ("\"compute\": [1], ", "", "edges[1] (`b`): `compute` is missing"),
        ("\"transfer_cost\"", "\"late\": \"drop\", \"transfer_cost\"", "late: only a stream"),
    ];
    for (old, new, place) in faults {
        let error = Instance::from_json(&WORKED.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(place), "{error}");
    }
    assert!(Objective::parse("{missed: -1}").is_err() && Objective::parse("{missed: 0}").is_err());
}

/// Small enough to enumerate, with every optional field.
fn with_fields(index: u64) -> Instance {
    let keys = "{preset: busy, scale: [4, 3, 6], backlog: [0, 1], transfer_cost: 0.5, work: [0.1, 2], deadline: [0.5, 3], \
        weight: [0.5, 2], power: [1, 50], transfer_energy: 3, times: [0.3, 3], forbidden: 0.4}";
    io::parse_yaml::<GeneratorConfig>(keys).unwrap().build().unwrap().instance(Seed::new(3), index)
}

fn least_value(instance: &Instance) -> f64 {
    let assignment = |code: usize| (0..6).map(|request| code / 3usize.pow(request) % 3).collect::<Vec<_>>();
    (0..729)
        .filter_map(|code| score(instance, &assignment(code)).ok())
        .map(|it| it.objective)
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn with_given_times_no_method_uses_a_forbidden_edge_and_the_bounds_hold() {
    let registry = Registry::classical();
    for instance in (0..40).map(with_fields) {
        let best = least_value(&instance);
        assert!(lower_bound(&instance) <= best * (1.0 + 1e-9));
        assert_close(solve("milp:20s", &instance).makespan.unwrap(), best, 1e-6);
        for info in registry.methods().filter(|info| !["milp", "optimum"].contains(&info.name())) {
            let has_budget = ["random", "search", "genetic", "swarm"].contains(&info.name());
            let method = format!("{}{}", info.name(), if has_budget { ":300" } else { "" });
            // `decide` refuses a schedule that uses a forbidden edge.
            assert!(solve(&method, &instance).makespan.unwrap() >= best * (1.0 - 1e-9), "{method}");
        }
    }
}

#[test]
fn the_searching_methods_find_the_optimum_of_any_objective() {
    for terms in ["{missed: 1, energy: 0.01}", "mean_response", "{p99_response: 1, energy: 0.02}", "energy"] {
        let mut are_optimal_for_makespan = 0;
        for plain in (0..12).map(with_fields) {
            let instance = plain.clone().with_objective(objective(terms));
            let best = least_value(&instance);
            for method in ["search:20000", "random:5000", "genetic:20000,32,0.9,3", "swarm:20000,16,0.5,0.2,3"] {
                let found = solve(method, &instance).score.unwrap().objective;
                assert!((found - best).abs() <= 1e-9, "{method} for {terms}: {found} is not {best}");
            }
            let control = solve("search:20000", &plain).assignment.unwrap();
            are_optimal_for_makespan += usize::from(score(&instance, &control).unwrap().objective <= best + 1e-9);
        }
        assert!(are_optimal_for_makespan < 10, "{terms} asks nothing new");
    }
}

#[test]
fn a_move_is_scored_as_the_whole_schedule_would_be() {
    let instance =
        with_fields(1).with_objective(objective("{missed: 1, energy: 0.01, p99_response: 0.1, makespan: 1}"));
    let mut rng = Seed::new(1).rng();
    let mut scorer = Scorer::new(&instance, 1000);
    scorer.start_from(&solve("local", &instance).assignment.unwrap());
    for _ in 0..500 {
        let request = rng.below(6);
        let mut moved = scorer.assignment().to_vec();
        moved[request] = instance.random_edge(request, &mut rng);
        let value = scorer.try_move(request, moved[request], None, |_| rng.unit() < 0.5);
        assert_close(value, score(&instance, &moved).unwrap().objective, 1e-12);
    }
}

fn from_matrix(text: &str) -> Result<(Instance, Vec<String>)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut warnings = Vec::new();
    Ok((io::TimeMatrix::read(file.path())?.to_instance(&mut warnings)?, warnings))
}

#[test]
fn the_list_heuristics_place_requests_in_the_order_worked_by_hand() {
    let (instance, _) = from_matrix("a,b\n1,2\n2,9\n6,6.5\n3,5\n").unwrap();
    let plans =
        ["min-min", "max-min", "sufferage", "round-robin"].map(|method| solve(method, &instance).assignment.unwrap());
    assert_eq!(plans, [[0, 0, 0, 1], [1, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 1]]);
}

#[test]
fn a_matrix_of_times_is_read_as_people_save_it() {
    let (plain, _) = from_matrix("a,b\n1.5,inf\n2,1000\n").unwrap();
    assert_eq!((plain.time(0, 0), plain.allows(0, 1), plain.time(1, 1)), (1.5, false, 1000.0));
    let forms = [
        "\u{feff};a;b\r\n0;1,5;x\r\n1;2;1000\r\n",
        "task\ta\tb\nfirst\t1.5\tnull\nsecond\t2\t1e3\nTotal\t3.5\t1000\n",
        ",a,b,note\nt1,1.5,,needs a GPU\nt2,2,1000,\n",
    ];
    for form in forms {
        assert_eq!(from_matrix(form).unwrap().0, plain, "{form}");
    }
    assert!(from_matrix(forms[2]).unwrap().1.concat().contains("1 empty cells forbid"));
    let faults = [
        ("1.5,7\n2,3\n", "no ids"),
        ("a,b\n1,-2\n", "line 2, column `b`"),
        ("a,b\n1,NaN\n2,3\n", "`inf` to forbid"),
        ("a,b\n1,2\ninf,inf\n", "line 3"),
    ];
    for (text, cause) in faults {
        let error = from_matrix(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
