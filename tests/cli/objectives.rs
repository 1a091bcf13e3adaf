//! Objectives other than the makespan, from the command line to the tables.

use super::*;

const WITH_DEADLINES: &str = "instances: 4\nreference: search:20000\nobjective: {missed: 1, energy: 0.01}\n\
    cases: [{label: it, generator: {scale: [4, 3, 12], deadline: [0.5, 3], power: [10, 100]}}]\n\
    methods: [local, earliest, 'random:50', 'genetic:2000']\n";

#[test]
fn solve_follows_its_objective_and_gives_every_metric() {
    let desk = Desk::new();
    let edges = "id,x,y,replicas,compute_0,compute_1,power\nfast,0,0,1,0,1,100\nfrugal,0,0,1,0,4,1\n";
    desk.write("edges.csv", edges);
    desk.write("requests.csv", "source,input,work,deadline,weight\nfast,9,1,2,3\nfast,9,2,,\n");
    let solve = |more: &str| {
        desk.json(&format!("solve edges.csv --requests requests.csv --transfer-cost 0 --json {more}")).remove(0)
    };
    assert_eq!(solve("--method search:1000")["assignment"], serde_json::json!(["fast", "fast"]));
    let frugal = solve("--method search:1000 --objective energy");
    // The two requests end after 4 and 12 seconds, so the one with a deadline is late.
    let wanted = serde_json::json!({"makespan": 12.0, "mean_response": 8.0, "p99_response": 12.0, "missed": 0.75, "energy": 6.0, "objective": 6.0});
    assert_eq!(frugal["metrics"], wanted);
    let said =
        desk.warnings("solve edges.csv --requests requests.csv --transfer-cost 0 --method earliest --objective energy");
    assert!(said.contains("ignores the objective"), "{said}");
}

#[test]
fn a_tables_gap_refers_to_the_objective_and_a_rule_that_ignores_it_says_so() {
    let desk = Desk::new();
    desk.write("it.yaml", WITH_DEADLINES);
    let table = desk.run("run it.yaml --out out");
    let line = |method: &str| table.lines().find(|line| line.starts_with(&format!("| {method}"))).unwrap();
    assert!(line("earliest").contains("ignores the objective") && !line("genetic").contains("ignores"), "{table}");
    let [objective, missed, energy, reference] =
        ["objective", "missed", "energy", "reference"].map(|name| desk.numbers("out/results.csv", name));
    for row in 0..16 {
        assert!((objective[row] - missed[row] - 0.01 * energy[row]).abs() < 1e-12 && reference[row] <= objective[row]);
    }
    assert_eq!(desk.run("report out"), table);
}

#[test]
fn where_the_best_value_is_zero_a_table_shows_the_values() {
    let desk = Desk::new();
    desk.write("it.yaml", WITH_DEADLINES.replace("[0.5, 3]", "[3, 6]").replace(", energy: 0.01", ""));
    let table = desk.run("run it.yaml --out out");
    assert!(desk.numbers("out/results.csv", "reference").contains(&0.0));
    assert!(table.contains("has the lowest objective") && table.contains("shows the objective itself"), "{table}");
    assert!(!table.contains("inf") && !table.contains("NaN"), "{table}");
}

#[test]
fn a_users_metric_can_be_weighed_and_steers_the_search() {
    let mut desk = Desk::new();
    desk.1 = desk.1.with_file_name("examples").join("metric");
    desk.write("it.json", desk.run("generate --scale 4,3,20"));
    let moved = |objective: &str| {
        let answer = desk.json(&format!("solve it.json --json --method search:5000 --objective {objective}"));
        answer[0]["metrics"]["moved"].as_f64().unwrap()
    };
    assert!(moved("moved") == 0.0 && moved("makespan") > 0.2);
}

#[test]
fn a_networks_probabilities_are_those_that_it_decodes() {
    let desk = Desk::new();
    desk.write("it.json", desk.run("generate --scale 6,4,30 --set forbidden=0.3"));
    let instance: Value = desk.read("it.json").parse().unwrap();
    for method in ["corais:greedy", "pairwise:greedy", "dispatcher"] {
        let answer = desk.json(&format!("solve it.json --json --probabilities --method {method}")).remove(0);
        let rows: Vec<Vec<f64>> = serde_json::from_value(answer["probabilities"].clone()).unwrap();
        assert_eq!(rows.len(), 30);
        for (request, row) in rows.iter().enumerate() {
            let likeliest = (0..4).max_by(|a, b| row[*a].total_cmp(&row[*b])).unwrap();
            assert!((row.iter().sum::<f64>() - 1.0).abs() < 1e-5);
            assert_eq!(answer["assignment"][request], format!("e{likeliest}"));
            let is_forbidden = |edge: &usize| instance["requests"][request]["times"].get(format!("e{edge}")).is_some();
            assert!((0..4).filter(is_forbidden).all(|edge| row[edge] == 0.0));
        }
    }
    assert!(desk.expect(2, "solve it.json --probabilities --method earliest")[1].contains("choose a network"));
}
