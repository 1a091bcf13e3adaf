//! A sweep's table has a row for each setting, and its figures follow the grid.

use super::*;

#[test]
fn settings_are_rows_with_their_spread_and_fixed_methods_stand_once_below_them() {
    let desk = Desk::new();
    let keys = "points: [{label: Ours}, {label: Plain, model.network: fc1}]\ngrid: {train.learning_rate: [0.001, 0.01]}\nseeds: [1, 2]";
    desk.write("sweep.yaml", format!("kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\n{keys}"));
    desk.run("sweep sweep.yaml --out out");
    let table = desk.columns("out/tables/ablation.csv", &["Setting", "(4, 3, 20) Gap-M", "(4, 3, 20) Gap-M SD"]);
    let settings = ["Ours", "Plain"]
        .map(|point| ["0.001", "0.01"].map(|rate| format!("{point}, learning_rate = {rate}")))
        .concat();
    assert_eq!(
        Vec::from_iter(table.iter().map(|row| &row[0][..])),
        [&Vec::from_iter(settings.iter().map(String::as_str))[..], &["local", "earliest"]].concat()
    );

    let results = desk.columns("out/results.csv", &["setting_label", "method", "value"]);
    for row in &table[..4] {
        let seeds = results.iter().filter(|it| it[0] == row[0] && it[1].ends_with(":10"));
        let [a, b] = Vec::from_iter(seeds.map(|it| it[2].parse::<f64>().unwrap()))[..] else { panic!() };
        assert_eq!(row[1..], [(a + b) / 2.0, (a - b).abs() / 2f64.sqrt()].map(|figure| format!("{figure:.4}")));
    }
    let best = table[..4].iter().map(|row| &row[1]).min().unwrap();
    let latex = desk.read("out/tables/ablation.tex");
    assert!(
        latex.matches("\\textbf").count() == 1
            && latex.contains(&format!("\\textbf{{{best}}}"))
            && latex.contains("\\midrule\nlocal")
    );
    assert!(table[4][2].is_empty());

    let curves = desk.read("out/figures/learning-greedy.svg");
    assert!(settings.iter().all(|setting| curves.contains(setting)) && curves.matches("opacity=\"0.18\"").count() == 4);
    let by_rate = desk.read("out/figures/gap-train-learning-rate-4-3-20.svg");
    assert!(by_rate.contains("train.learning_rate (log scale)") && by_rate.contains("\nPlain\n"));

    let [report, said] = desk.expect(0, "sweep sweep.yaml --out out --set points.0.label=Full");
    assert!(said.contains("tasks to do: 0") && report.contains("Full, learning"));
    assert!(desk.run("sweep sweep.yaml --out out --set set={evaluate.metrics:\t[cost]}").contains("Cost-M"));
    assert!(desk.run("report out --set table.caption=Changed").contains("### Changed"));
    assert!(desk.expect(2, "report out --set seeds=[1]")[1].contains("can change only"));
}

#[test]
fn a_method_is_a_column_if_the_setting_changes_what_it_meets() {
    let desk = Desk::new();
    desk.write("system.yaml", FOUR_SEEDS.replace("seeds: 4\n", ""));
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\nseeds: [1, 2]\n");
    desk.run("sweep sweep.yaml --out loads --set grid={arrivals.load:\t[0.3,0.6]}");
    assert_eq!(desk.columns("loads/tables/ablation.csv", &["Setting", "local", "soonest SD"]).len(), 2);
    desk.run("sweep sweep.yaml --out prices --set grid={methods.1:\t[priced:1,priced:2]}");
    let rows = desk.columns("prices/tables/ablation.csv", &["Setting", "Mean (s)"]);
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| &row[0])),
        ["methods.1 = priced:1", "methods.1 = priced:2", "local"]
    );
}
