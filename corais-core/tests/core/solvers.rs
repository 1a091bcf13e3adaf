use super::*;

fn mean_gap(name: &str, value: impl Fn(&Instance) -> f64) -> f64 {
    let all = cases(name);
    all.iter().map(|(instance, answer)| value(instance) / answer["makespan"].as_f64().unwrap()).sum::<f64>()
        / all.len() as f64
}

#[test]
fn the_bound_is_never_above_the_optimum() {
    for instance in (0..1500).map(small) {
        let bound = lower_bound(&instance);
        let best = optimum(&instance);
        assert!(worst_backlog(&instance) <= bound && bound <= best * (1.0 + 1e-9), "{}", instance.to_json());
    }
}

#[test]
fn the_bound_is_near_the_best_known() {
    assert!((0.97..=1.0).contains(&mean_gap("calibrated-10-5-100", lower_bound)));
}

#[test]
fn the_milp_finds_and_proves_small_optima() {
    for instance in cases("tiny").into_iter().map(|case| case.0).chain((0..100).map(small)) {
        for method in ["milp:60s", "milp:60s,warm"] {
            let decision = solve(method, &instance);
            let best = optimum(&instance);
            assert_eq!(decision.status, Status::Optimal);
            assert_close(decision.makespan.unwrap(), best, 1e-6);
            assert_close(decision.lower_bound, best, 1e-6);
        }
    }
}

#[test]
fn a_milp_too_large_for_its_limit_is_unsolved_and_keeps_a_bound() {
    let decision = solve("milp:10ms", &generate(Preset::Busy, [100, 50, 2000], 0));
    assert_eq!((decision.status, decision.assignment, decision.makespan), (Status::Unsolved, None, None));
    assert!(decision.lower_bound > 0.0);
}

#[test]
fn search_finds_small_optima() {
    for instance in (0..200).map(small) {
        assert_close(solve("search:50000", &instance).makespan.unwrap(), optimum(&instance), 2e-6);
    }
}

#[test]
fn search_by_steps_repeats_and_comes_near_the_best_known() {
    let instance = generate(Preset::Busy, [10, 5, 200], 0);
    assert_eq!(solve("search:9000", &instance).assignment, solve("search:9000", &instance).assignment);
    assert!(mean_gap("calibrated-10-5-100", |instance| solve("search:300000", instance).makespan.unwrap()) < 1.005);
}

#[test]
fn polishing_never_makes_an_answer_worse() {
    for index in 0..20 {
        let instance = generate(Preset::Busy, [8, 4, 40], index);
        let value = |method: &str| solve(method, &instance).makespan.unwrap();
        assert_eq!(value("predicted+search:0"), value("predicted"));
        assert!(value("earliest+search:300") <= value("earliest") && value("random:1+search:5000") < value("random:1"));
    }
}

#[test]
fn the_simple_rules_do_what_they_say() {
    let instance = generate(Preset::Busy, [6, 3, 50], 0);
    let local = solve("local", &instance).assignment.unwrap();
    let predicted = solve("predicted", &instance).assignment.unwrap();
    for (index, request) in instance.requests().iter().enumerate() {
        assert_eq!(local[index], request.source);
        assert_eq!(predicted[index], if request.destination < 3 { request.destination } else { request.source });
    }
    let mut loads = instance.backlogs();
    let mut order: Vec<usize> = (0..50).collect();
    order.sort_by(|a, b| instance.requests()[*b].input.total_cmp(&instance.requests()[*a].input));
    let earliest = solve("earliest", &instance).assignment.unwrap();
    for request in order {
        let with = |edge: usize| loads[edge].with(&instance.cost(request, edge));
        assert!((0..3).all(|edge| with(earliest[request]).finish() <= with(edge).finish() + 1e-9));
        loads[earliest[request]] = with(earliest[request]);
    }
    let tiny = generate(Preset::Busy, [3, 2, 5], 1);
    assert_close(solve("random:2000", &tiny).makespan.unwrap(), optimum(&tiny), 1e-9);
}

#[test]
fn dropping_samples_early_keeps_the_best_one() {
    for (instance, lookups) in (0..40).map(small).flat_map(|instance| [(instance.clone(), 0), (instance, usize::MAX)]) {
        let mut rng = Seed::new(1).rng();
        let best = CostTable::new(&instance, lookups).best_of(40_001, |_| rng.below(instance.edges().len()));
        assert_close(makespan(&instance, &best).unwrap(), optimum(&instance), 1e-9);
    }
}

#[test]
fn a_scheduler_that_cheats_is_caught() {
    struct Fixed(Schedule);
    impl Scheduler for Fixed {
        fn schedule(&self, _: &Instance, _: Seed) -> Result<Schedule> {
            Ok(self.0.clone())
        }
    }
    let instance = generate(Preset::Busy, [3, 2, 2], 0);
    for schedule in [Schedule::new(vec![0, 2]), Schedule::new(vec![0, 1]).with_bound(1e6)] {
        assert!(matches!(decide(&Fixed(schedule), &instance, Seed::new(0)), Err(Error::Failed(_))));
    }
}

#[test]
fn method_strings_are_explained_and_never_panic() {
    let registry = Registry::classical();
    let complaint = |method: &str| registry.build(method).err().unwrap().to_string();
    assert!(complaint("earlist").contains("`earliest`"));
    assert!(
        complaint("random:0").contains("random:1000")
            && complaint("milp").contains("milp:10s")
            && complaint("local+local").contains("only `search`")
    );
    let mut rng = Seed::new(1).rng();
    let accepted =
        (0..5000).filter(|_| registry.build(&mangle("milp:1.5s,warm+search:10ms", &mut rng)).is_ok()).count();
    assert!((1..2500).contains(&accepted));
}

#[test]
fn other_solvers_files_are_read() {
    let instance = generate(Preset::Busy, [2, 2, 2], 0);
    let files = [
        "# Objective value = 1\nx_0_0 0\nx_0_1 1\nx_1_0 1\nx_1_1 -0\n",
        "Optimal - objective value 1\n  1 x_0_1   1   0\n  2 x_1_0  1  0.5\n",
        "<variable name=\"x_0_1\" index=\"1\" value=\"1\"/>\n<variable name=\"x_1_0\" index=\"2\" value=\"0.9999999\"/>\n",
        r#"{"SolutionInfo": {"Status": 2}, "Vars": [{"VarName": "x_0_1", "X": 1}, {"VarName": "x_1_0", "X": "1"}, {"VarName": "makespan", "X": 3}]}"#,
        "Columns\n    Index Status        Lower        Upper       Primal         Dual  Type      Name\n        0                   0            1            1               Integer   x_0_1\n        1                   0            1            0               Integer   x_1_1\n        2                   0            1            1               Integer   x_1_0\n",
    ];
    let mut rng = Seed::new(1).rng();
    for file in files {
        assert_eq!(milp::parse_solution(file, &instance).unwrap(), [1, 0]);
        for assignment in (0..1000).filter_map(|_| milp::parse_solution(&mangle(file, &mut rng), &instance).ok()) {
            assert!(makespan(&instance, &assignment).is_ok());
        }
    }
    assert!(milp::parse_solution("x_0_0 0.5\n", &instance).unwrap_err().to_string().contains("relaxation"));
}

#[test]
fn an_exported_program_has_ordinary_numbers_in_any_units() {
    let bounds = |unit: f64| {
        let edge = |id, slope: f64| Edge::new(id, [0.0; 2], 1, Compute::new(vec![0.0, slope * unit]).unwrap());
        let instance =
            Instance::new(0.0, vec![edge("a", 20.0), edge("b", 30.0)], Vec::new(), vec![Request::new(0, 0, 1.0, 0.0)])
                .unwrap();
        let text = milp::to_mps(&instance).unwrap();
        let of_pairs = text
            .lines()
            .filter(|line| line.starts_with(" x_"))
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
        (
            of_pairs.fold(0.0, |most: f64, value| most.max(value.abs())),
            text.lines().next().unwrap().rsplit(' ').next().unwrap().to_owned(),
        )
    };
    for (unit, named) in [(1e-7, "1e-7"), (1.0, "1e0"), (1e9, "1e9")] {
        assert_close(bounds(unit).0, 30.0, 1e-9);
        assert_eq!(bounds(unit).1, named);
    }
}
