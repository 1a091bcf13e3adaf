use super::*;

const STREAM: &str = "kind: simulation\nmethods: [soonest, dispatcher, untrained-dispatcher, local]\nsites: {count: 8}\ndecision_time: 0\n\
    generator: {preset: busy, transfer_cost: 0.5}\narrivals: {count: 1500, load: 0.85}\nseeds: 8\nagainst: soonest\n";

fn rows(desk: &Desk, folder: &str) -> Vec<Value> {
    serde_json::from_str::<Value>(&desk.read(&format!("{folder}/simulation.json"))).unwrap()["rows"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn seeds_give_paired_intervals_in_which_the_shipped_dispatcher_wins_and_its_control_does_not() {
    let desk = Desk::new();
    desk.write("stream.yaml", STREAM);
    desk.run("simulate stream.yaml --out out");
    let table = desk.columns("out/tables/simulation.csv", &["Over soonest", "95% of the ratio"]);
    let means: Vec<f64> = rows(&desk, "out").iter().map(|row| row["mean_response"].as_f64().unwrap()).collect();
    let ratio = means.chunks(4).map(|seed| seed[1] / seed[0]).product::<f64>().powf(1.0 / 8.0);
    let number = |text: &str| text.rsplit(' ').next().unwrap().parse::<f64>().unwrap();
    assert!(
        table[1][0] == format!("{ratio:.3}")
            && ratio < 0.92
            && number(&table[1][1]) < 1.0
            && number(&table[2][0]) > ratio + 0.05,
        "{table:?}"
    );
    desk.run("simulate stream.yaml --out other --set noise=0.3 --set methods=[soonest]");
    assert!(desk.run("report out other").contains("soonest \\[other\\]"));
}

#[test]
fn a_figure_without_a_value_is_empty() {
    let desk = Desk::new();
    desk.write("down.yaml", "kind: simulation\nsites: {count: 1}\noutages: [{edge: e0, from: 0}]\n");
    let table = desk.run("simulate down.yaml --out out");
    assert_eq!(
        desk.columns("out/tables/simulation.csv", &["Mean (s)", "P99 (s)", "Utilisation", "No result"]),
        [["", "", "", "100"]]
    );
    assert!(rows(&desk, "out")[0]["mean_response"].is_null() && desk.run("report out") == table);
}

#[test]
fn the_streams_experiment_draws_its_figures() {
    let desk = Desk::new();
    let mut short = std::fs::read_to_string(format!("{ROOT}/experiments/streams.yaml")).unwrap();
    for (key, values) in [("count", ["40000", "6000", "1000"]), ("seeds", ["200", "40", "5"])] {
        for value in values {
            short = short.replace(&format!("{key}: {value}"), if key == "count" { "count: 30" } else { "seeds: 1" });
        }
    }
    desk.write("short.yaml", short.replace("load: 0.9\n", "load: 0.5\n"));
    let [table, said] = desk.expect(0, "run short.yaml --out out");
    assert!(table.contains("Geometric mean") && table.contains("Park") && !said.contains("warning"), "{said}");
    let optima = desk.columns("out/tables/simulation.csv", &["Case", "optimum"]);
    assert!(optima.iter().all(|row| row[0].starts_with("speeds") != row[1].is_empty()), "{optima:?}");
    assert!(desk.read("out/report.html").contains("tuned:case is tuned:"));
    assert!(
        ["against load", "Response times", "Where requests run"]
            .iter()
            .all(|title| desk.read("out/report.html").contains(title))
    );
}

#[test]
fn methods_that_need_a_case_say_so_elsewhere() {
    let desk = Desk::new();
    desk.write("stream.yaml", STREAM);
    assert!(desk.expect(2, "simulate stream.yaml --set methods=[optimum]")[1].contains("two plain servers"));
    for method in ["optimum", "tuned:case"] {
        assert!(desk.expect(2, &format!("run small.yaml --set methods=[{method}]"))[1].contains("only a simulation"));
    }
    let server =
        |id: &str| format!("{{id: {id}, position: [0, 0], services: {{s: {{replicas: 1, compute: [0, 1]}}}}}}");
    let servers =
        format!("edges: [{}, {}]\narrivals: {{load: 0.5, exponential: {{mean: 1}}}}", server("a"), server("b"));
    desk.write(
        "two.yaml",
        format!("methods: [optimum]\n{servers}\ncases: [{{label: noisy, set: {{noise: 1}}}}, {{label: plain}}]"),
    );
    assert!(desk.expect(2, "simulate two.yaml")[1].contains("the case `noisy` has no other method"));
    desk.write("trace.csv", "time,input\n0,1\n1,2\n");
    desk.write("traced.yaml", "kind: simulation\nmethods: [tuned:case]\narrivals: {file: trace.csv}\n");
    assert!(desk.warnings("simulate traced.yaml").contains("tuned on the trace that it is scored on"));
}

#[test]
fn a_sweep_fine_tunes_the_dispatcher_on_a_simulation_and_scores_it_in_one() {
    let desk = Desk::new();
    desk.write("stream.yaml", STREAM.replace("1500", "300"));
    let changes = "{data.simulation: stream.yaml, train.steps: 2, data.streams.requests: 50}";
    desk.write(
        "sweep.yaml",
        format!("kind: sweep\ntrain: tune-dispatcher\nevaluate: stream.yaml\nseeds: [1, 2]\nset: {changes}\n"),
    );
    let report = desk.run("sweep sweep.yaml --out out");
    assert!(report.contains("Method: dispatcher.") && report.contains("over 2 seeds"), "{report}");
    let rows = desk.columns("out/tables/sweep-tail.csv", &["Method", "Model"]);
    assert!(rows.iter().all(|row| (row[0] == "dispatcher") == (row[1] == "the point's own")), "{rows:?}");
    desk.write("stream.yaml", STREAM.replace("1500", "300").replace("0.85", "0.8"));
    desk.expect(2, "sweep sweep.yaml --out out");
}

#[cfg(unix)]
#[test]
fn a_stream_plays_through_real_processes() {
    let desk = Desk::new();
    let tables = desk.run("run streams-live --out out --set arrivals.count=30 --set live=0.2");
    assert!(tables.contains("Live mean") && rows(&desk, "out").iter().all(|row| row["live"]["completed"] == 30));
}

#[test]
fn a_users_scheduler_keeps_its_doubts() {
    struct Doubtful;
    impl corais::Scheduler for Doubtful {
        fn schedule(&self, _: &corais::Instance, _: corais::Seed) -> corais::Result<corais::Schedule> {
            Ok(corais::Schedule::unsolved())
        }

        fn doubt(&self, _: &corais::Instance) -> Option<String> {
            Some("too large".into())
        }
    }
    let instance = corais::GeneratorConfig::default().build().unwrap().instance(corais::Seed::new(1), 0);
    let registry = corais::App::new().scheduler("mine", "", Doubtful).registry("flex").unwrap();
    assert_eq!(registry.build("mine").unwrap().doubt(&instance).as_deref(), Some("too large"));
}

#[test]
fn a_users_method_keeps_its_name_against_a_built_in_one() {
    struct Unsolved;
    impl corais::Scheduler for Unsolved {
        fn schedule(&self, _: &corais::Instance, _: corais::Seed) -> corais::Result<corais::Schedule> {
            Ok(corais::Schedule::unsolved())
        }
    }
    let instance = corais::GeneratorConfig::default().build().unwrap().instance(corais::Seed::new(1), 0);
    for name in ["soonest", "dispatcher", "untrained-dispatcher"] {
        let solves = |app: corais::App| {
            app.registry("flex")
                .unwrap()
                .build(name)
                .unwrap()
                .schedule(&instance, corais::Seed::new(0))
                .unwrap()
                .assignment
                .is_some()
        };
        assert!(solves(corais::App::new()) && !solves(corais::App::new().scheduler(name, "", Unsolved)));
    }
}
