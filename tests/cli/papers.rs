//! Labels, and tables and figures that go into a paper as they are.

use super::*;

const ROWS: &str = "base: small.yaml\nmetrics: [gap]\nmethods:\n- corais:10\n- {method: 'corais:10', model: mine, label: Ours}\n- search@Ours\n";

#[test]
fn a_row_reads_its_own_model_and_its_label_can_change_without_a_new_run() {
    let desk = Desk::new();
    desk.run("train train.yaml --out mine");
    desk.write(
        "rows.yaml",
        format!("{ROWS}verdicts: [{{claim: it, table: rows, row: 'corais:10', ahead_of: [Ours]}}]"),
    );
    assert!(desk.run("run rows.yaml --out out").contains("Holds"));
    desk.run("run small.yaml --out shipped --set methods=[corais:10]");
    desk.run("run small.yaml --out own --set methods=[corais:10] --set models.corais=mine");
    let [both, shipped, own] =
        ["out", "shipped", "own"].map(|run| desk.numbers(&format!("{run}/results.csv"), "makespan"));
    assert!(both[..6] == shipped && both[6..12] == own && own != shipped);

    let times = desk.numbers("out/results.csv", "seconds");
    desk.run("run rows.yaml --out out --resume --set methods.0={method:\tcorais:10,label:\t64}");
    assert_eq!(desk.columns("out/tables/rows.csv", &["Method"]).concat(), ["64", "Ours", "search@Ours"]);
    assert_eq!(desk.numbers("out/results.csv", "seconds"), times);
    assert!(desk.expect(2, "report out --set seed=2")[1].contains("seed was 1 and is now 2"));
    desk.run("train train.yaml --out mine --overwrite --set seed=2");
    assert!(desk.expect(2, "run rows.yaml --out out --resume")[1].contains("the model of `corais` was"));
}

#[test]
fn mistakes_in_rows_and_in_the_table_are_named() {
    let desk = Desk::new();
    let refused = [
        ("methods: [{method: local, lable: A}]", "`label`"),
        ("methods: [{method: local, model: corais}]", "reads no model"),
        ("methods: [{method: local, label: A}, {method: earliest, label: A}]", "`A` appears twice"),
        ("methods: [local, {method: local, label: A}]", "`local` appears twice"),
        ("table: {label: 'a}b'}", "table.label"),
        ("figures: [{x: time}]", "give `y`"),
        ("metrics: [gaps]", "Did you mean `gap`"),
    ];
    for (keys, cause) in refused {
        desk.write("it.yaml", format!("base: small.yaml\n{keys}"));
        let [_, said] = desk.expect(2, "run it.yaml --out out");
        assert!(said.contains(cause) && !desk.path("out").exists(), "{said}");
    }
    desk.write("it.yaml", "base: small.yaml\ntable: {order: [locl], groups: {A: [b]}, digits: {gpa: 1}, headings: {Mehtod: M, Method: M, A: B}}");
    assert_eq!(desk.warnings("run it.yaml").lines().count(), 4);
}

#[test]
fn latex_has_a_label_keeps_text_as_text_and_holds_no_hash_path_or_flag() {
    let desk = Desk::new();
    desk.run("train train.yaml --out mine");
    let table = r"table: {caption: {latex: 'Gaps at $N=4$'}, headings: {'corais:10': '$x_1$ & λ'}}";
    desk.write("rows.yaml", format!("{ROWS}stored: [milp:1s]\n{table}"));
    desk.run("run rows.yaml --out out");
    let latex = desk.read("out/tables/rows.tex");
    for part in [r"\begin{table}", "\\caption{Gaps at $N=4$}\n\\label{tab:rows}", r"\$x\_1\$ \& \ensuremath{\lambda}"] {
        assert!(latex.contains(part), "{latex}");
    }
    let hash = corais::io::file_sha256(&desk.path("mine/model.safetensors")).unwrap();
    for private in [&hash[..12], "mine/", "-recompute"] {
        assert!(desk.read("out/report.html").contains(private));
        assert!(
            ["rows", "rows-details"].iter().all(|name| !desk.read(&format!("out/tables/{name}.tex")).contains(private))
        );
    }
    assert!(desk.read("out/tables/rows-details.tex").contains(r"\begin{table*}"));
}

#[test]
fn figures_have_no_title_name_their_scale_and_cut_no_label() {
    let desk = Desk::new();
    let long = "A long label that begins like another one and goes on for so long that only its end is";
    desk.write("it.yaml", format!("base: small.yaml\nabout: Subject\nmethods: [{{method: local, label: {long} first}}, {{method: earliest, label: {long} second}}]"));
    desk.run("run it.yaml --out out");
    let figure = desk.read("out/figures/it-gap-time-4-3-20.svg");
    assert!(
        ["first", "second", "(log scale)"].iter().all(|text| figure.contains(text)) && !figure.contains("(4, 3, 20)")
    );
    let pdf = String::from_utf8_lossy(&desk.files("out/figures")["it-gap-time-4-3-20.pdf"]).into_owned();
    assert!(pdf.starts_with("%PDF-1.5"));

    let page = desk.read("out/report.html");
    let places = ["<h1>Subject", "class=\"finding\"", "<figure", "<table", "<summary>Notes"]
        .map(|part| page.find(part).unwrap());
    assert!(places.is_sorted(), "{places:?}");
}

#[cfg(unix)]
#[test]
fn a_programs_time_is_marked_as_including_the_pipe() {
    let desk = Desk::new();
    desk.write("first.sh", r#"while read line; do echo '{"assignment": ["e0"]}'; done"#);
    desk.write(
        "it.yaml",
        "instances: 2\ncases: [{generator: {scale: [1, 1, 1]}}]\nmethods: [mine, local]\nmetrics: [time]",
    );
    assert!(
        desk.command("run it.yaml --out out").arg("--external=mine=sh first.sh").output().unwrap().status.success()
    );
    let latex = desk.read("out/tables/it.tex");
    let is_marked = |row: &str| latex.lines().any(|line| line.starts_with(row) && line.contains("ddagger"));
    assert!(is_marked("mine") && !is_marked("local") && latex.contains("includes the pipe"), "{latex}");
    assert!(desk.read("out/figures/it-gap-time-1-1-1.svg").contains("mine (time includes the pipe)"));
}
