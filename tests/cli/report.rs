//! What a report says of its rows.

use super::*;

#[test]
fn verdicts_follow_from_the_rows() {
    let desk = Desk::new();
    let verdicts = [
        ("row: earliest, ahead_of: [local], by: 0.1", "Holds"),
        ("row: earliest, ahead_of: [local], by: 9", "Fails"),
        ("row: local, ahead_of: [earliest]", "Fails"),
        ("row: local, at_most: 1.000001", "In 1 of 2"),
    ];
    let entry = |(index, verdict): (usize, &(&str, _))| {
        format!(
            "  - {{claim: <b>{index}, table: mine, cases: {}, {}}}\n",
            if index < 3 { "[0]" } else { "[]" },
            verdict.0
        )
    };
    let cases = "[{generator: {preset: busy, scale: [4, 3, 30], hotspot: 1}}, {generator: {scale: [1, 1, 5]}}]";
    let entries: String = verdicts.iter().enumerate().map(entry).collect();
    desk.write(
        "mine.yaml",
        format!(
            "instances: 10\nreference: search:5000\ncases: {cases}\nmethods: [local, earliest]\nverdicts:\n{entries}"
        ),
    );
    desk.run("run mine.yaml --out out");
    assert_eq!(desk.columns("out/tables/claims.csv", &["Verdict"]).concat(), verdicts.map(|verdict| verdict.1));
    let page = desk.read("out/report.html");
    assert!(page.contains("&lt;b&gt;0") && page.contains("<a href=\"#section-1\">mine</a></td>"));
}

#[test]
fn about_titles_the_table() {
    let desk = Desk::new();
    desk.run("run small.yaml --out out --set about=Gaps");
    assert!(desk.read("out/tables/small.tex").contains("\\caption{Gaps: "));
}

#[test]
fn times_have_a_unit_except_in_csv_and_figures_come_as_pdf() {
    let desk = Desk::new();
    assert!(desk.run("run small.yaml --out out").contains(" µs "));
    assert!(desk.columns("out/tables/small.csv", &["(4, 3, 20) Time-M"])[0][0].parse::<f64>().is_ok());
    let figure = std::fs::read(desk.path("out/figures/small-gap-time-4-3-20.pdf")).unwrap();
    // Without its letters it is a tenth of this.
    assert!(figure.starts_with(b"%PDF-") && figure.len() > 15_000, "{}", figure.len());
}

#[test]
fn learning_curves_are_drawn_as_gaps_beside_the_papers() {
    let desk = Desk::new();
    let keys = "paper: true\ninstances: 3\ncases: [{generator: {scale: [10, 5, 100]}}]\ncurves: [corais-v1]\nfigures: [{kind: learning}]";
    desk.write("mine.yaml", format!("{keys}\nmethods: [earliest]"));
    desk.run("run mine.yaml --out out");
    for (figure, gap) in [("greedy-instances", "1.0823"), ("sampled-time", "1.0274")] {
        let figure = desk.read(&format!("out/figures/mine-learning-{figure}.svg"));
        assert!(figure.contains(gap) && figure.contains("corais-v1"));
    }
    assert!(desk.expect(2, "run mine.yaml --set methods=[local]")[1].contains("needs `curves`, and `earliest`"));
    assert!(desk.expect(2, "env quick")[1].contains("use `corais run quick`"));
}
