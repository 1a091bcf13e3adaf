//! However keys are layered, one that a later layer replaces or drops is named.

use super::*;

const CALM: &str = "{label: calm, set: {arrivals.load: 0.3}}";

fn desk(cases: &str) -> Desk {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{ONE_SERVER}arrivals: {{count: 20, load: 0.5}}\ncases: [{cases}]\n"));
    desk
}

#[test]
fn a_key_that_a_flag_or_a_case_replaces_is_named() {
    let some = format!("{CALM}, {{label: plain}}");
    let cases = [
        ("", "--set noise=1 --set noise=2", "`--set noise` has no effect"),
        ("", "--set arrivals.count=5 --set arrivals={count:\t6,load:\t0.5}", "`--set arrivals.count` has no effect"),
        ("", "--set backend=ndarray --backend flex", "`--set backend` has no effect: `--backend`"),
        (CALM, "", "`arrivals.load` has no effect: `cases.0.set.arrivals.load`"),
        (&some, "--set arrivals.load=0.9", "`--set arrivals.load` has no effect in `calm`"),
        ("{label: a, set: {arrivals: {load: 0.3}}}, {label: b}", "", "`arrivals.count` has no effect in `a`"),
        (
            "{set: {arrivals.count: 5, arrivals: {count: 20, load: 0.5}}}",
            "",
            "`cases.0.set.arrivals.count` has no effect",
        ),
        ("{set: {outages: [{from: 1000}]}, label: late}", "", "`outages.0` has no effect in `late`"),
        (&some, "--set arrivals.count=5 --set noise=1", ""),
    ];
    for (cases, flags, wanted) in cases {
        let said = desk(cases).warnings(format!("simulate system.yaml {flags}").trim_end());
        assert!(said.contains(wanted) && said.is_empty() == wanted.is_empty(), "{cases} {flags}: {said}");
    }
}

#[test]
fn a_points_label_says_what_it_runs_with() {
    let some = format!("{CALM}, {{label: plain}}");
    let sweeps = [
        (CALM, "grid: {arrivals.load: [0.9]}", "`grid.arrivals.load` has no effect", "arrivals.load=0.9 (replaced)"),
        (&some, "grid: {arrivals.load: [0.9]}", "no effect in `calm`", "arrivals.load=0.9 (replaced in calm)"),
        ("", "grid: {evaluate.seed: [7]}", "`seeds` comes later", "evaluate.seed=7 (replaced)"),
        (
            "",
            "points: [{noise: 1}]\ngrid: {evaluate.noise: [2]}",
            "`points.0.noise`",
            "noise=1 (replaced), evaluate.noise=2",
        ),
        (
            "",
            "grid: {arrivals.count: [5], arrivals: [{load: 0.5}]}",
            "`grid.arrivals.count`",
            "arrivals.count=5 (replaced),",
        ),
        ("", "set: {noise: 1}\npoints: [{noise: 2}, {noise: 3}]", "`set.noise` has no effect", "noise=2"),
        ("", "set: {noise: 1}\npoints: [{noise: 2}, {gather: 3}]", "", "noise=2"),
    ];
    for (cases, keys, warning, label) in sweeps {
        let desk = desk(cases);
        desk.write("sweep.yaml", format!("kind: sweep\nevaluate: system.yaml\n{keys}\n"));
        let said = desk.warnings("sweep sweep.yaml --out out");
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{keys}: {said}");
        let shown = &desk.columns("out/tables/sweep-points.csv", &["Setting"])[0][0];
        assert!(shown.starts_with(label) && shown.contains("replaced") == label.contains("replaced"), "{shown}");
    }
}

#[test]
fn a_sweep_names_what_it_replaces_in_a_training() {
    let desk = Desk::new();
    desk.write("seeded.yaml", "base: train.yaml\nseed: 7\n");
    desk.write("sweep.yaml", "kind: sweep\ntrain: seeded.yaml\nset: {backend: flex, train.steps: 1}\n");
    let said = desk.warnings("sweep sweep.yaml --out out --backend flex,flex");
    assert!(said.contains("`seed` 7 has no effect") && said.contains("`--backend` has no effect"), "{said}");
}
