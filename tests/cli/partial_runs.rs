//! A run that lacks rows says so in every table and figure, and gets no verdict.

use super::*;

#[track_caller]
fn assert_all_say(desk: &Desk, folder: &str, extent: &str) {
    let files = desk.files(folder);
    let is_text = |name: &&String| [".md", ".tex", ".svg", ".html"].iter().any(|it| name.ends_with(it));
    let shown: Vec<&String> = files.keys().filter(|name| is_text(name) || name.starts_with("tables/")).collect();
    assert!(shown.len() > 2, "{shown:?}");
    for name in shown {
        let text = String::from_utf8_lossy(&files[name]);
        assert!(text.contains("Partial run") && (text.contains(extent) || name.ends_with(".svg")), "{name}");
        assert!(!text.contains("Holds") && !text.contains("Fails"), "{name}");
    }
}

#[test]
fn a_missing_shard_is_named_in_every_kind_of_run() {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{FOUR_SEEDS}verdicts: [{{claim: it, row: local, at_most: 99}}]"));
    desk.write("mine.yaml", "base: small.yaml\nverdicts: [{claim: it, table: mine, row: local, at_most: 99}]");
    let prototype = "prototype --set requests=[2] --set requests_a_cell=1 --set methods=[local] --set time_scale=0.01";
    let runs = [("system.yaml", "6 of 8 rows"), ("mine.yaml", "12 of 18 rows"), (prototype, " rows")];
    for (run, extent) in runs.into_iter().take(if cfg!(unix) { 3 } else { 2 }) {
        desk.run(&format!("run {run} --shard 0/3 --out a --overwrite"));
        desk.run(&format!("run {run} --shard 2/3 --out c --overwrite"));
        assert!(desk.warnings("report a c --out out").contains(extent));
        assert_all_say(&desk, "out", extent);
        assert_all_say(&desk, "a", " rows");
        std::fs::remove_dir_all(desk.path("out")).unwrap();
    }
}

#[test]
fn a_run_beside_a_partial_one_is_no_whole_report() {
    let desk = Desk::new();
    desk.write("system.yaml", FOUR_SEEDS);
    desk.run("simulate system.yaml --out a --shard 0/2");
    desk.run("simulate system.yaml --out b --shard 1/2 --set noise=0.1");
    let said = desk.warnings("report a b --out out");
    assert!(
        said.contains("a has 4 of its 8 rows") && said.contains("not joined as shards of one run: noise"),
        "{said}"
    );
    assert_all_say(&desk, "out", "8 of 16 rows");
}

#[test]
fn a_training_that_has_stopped_and_a_sweep_with_a_failed_point_are_partial() {
    let desk = Desk::new();
    desk.run("train train.yaml --out mine --set train.stop_at=7");
    desk.run("report mine --out curves");
    assert_all_say(&desk, "curves", "7 of 20 steps");

    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\ngrid: {train.learning_rate: [0.01, 1.0e+30]}\n");
    desk.expect(1, "sweep sweep.yaml --out swept");
    desk.run("report swept --out drawn");
    assert_all_say(&desk, "drawn", "1 of 2 points");
}

#[test]
fn a_verdict_on_what_does_not_exist_is_refused_before_the_run() {
    let desk = Desk::new();
    let cases = "cases: [{label: one}, {label: two, set: {methods: [local]}}]";
    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\nevaluate: it.yaml\n");
    let mistakes = [
        (format!("{FOUR_SEEDS}{cases}"), "row: locl, at_most: 1", "Did you mean `local`"),
        (format!("{FOUR_SEEDS}{cases}"), "row: local, ahead_of: [soonest]", "the case `two` has no row `soonest`"),
        (format!("{FOUR_SEEDS}{cases}"), "row: local, at_most: 1, cases: [2]", "no case 2"),
        (TINY_EXPERIMENT.into(), "table: it, row: local, ahead_of: [erliest]", "Did you mean `earliest`"),
        (TINY_EXPERIMENT.into(), "table: it, row: local, at_most: 1, cases: [1]", "no case 1"),
        (TINY_EXPERIMENT.into(), "table: other, row: local, at_most: 1", "unknown table `other`"),
        (TINY_EXPERIMENT.into(), "table: ablation, row: local, at_most: 1", "unknown row `local`"),
    ];
    for (keys, verdict, cause) in mistakes {
        desk.write("it.yaml", format!("{keys}\nverdicts: [{{claim: it, {verdict}}}]"));
        for command in ["run it.yaml --out out", "sweep sweep.yaml --out out"] {
            let [_, said] = desk.expect(2, command);
            assert!(said.contains(cause) && said.contains("verdicts[0]") && !desk.path("out").exists(), "{said}");
        }
    }
}
