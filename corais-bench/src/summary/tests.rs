//! Pivots, bold figures and verdicts, on rows whose answers can be worked out by hand.

use corais_core::io::parse_yaml;
use corais_core::{MethodEntry, MetricName, TableStyle, Verdict};
use serde_json::json;

use super::*;
use crate::pipeline::Row;
use crate::report::Sheet;

const COST: Metric = Metric::new("value", "Cost", "cost", Format::Decimals(1)).with_best(Best::Lowest);

fn rows(case: &str, method: &str, values: &[f64]) -> Vec<Row> {
    let row = |(value, repeat)| {
        Row::new("", case, Over::Instances, repeat, &MethodEntry::parse(method)).with(json!({"value": value}))
    };
    values.iter().zip(0..).map(row).collect()
}

/// `steady` is behind `best` by a little in every instance. `noisy` is further behind, but not in all of them.
fn contest() -> Vec<Row> {
    [
        rows("", "best", &[10.0, 20.0, 30.0]),
        rows("", "steady", &[10.1, 20.1, 30.1]),
        rows("", "noisy", &[19.0, 14.0, 30.0]),
    ]
    .concat()
}

/// Each row of the table, with a star after a bold figure.
fn table(rows: &[Row], style: &str, metric: Metric) -> (Vec<String>, Sheet) {
    let style: TableStyle = parse_yaml(style).unwrap();
    let pivot = Pivot::of_methods(rows, &style);
    let sheet = pivot.wide(Sheet::default(), &[Column::line("Method")], &[pivot.column_of(metric)], &[]);
    let cells = |row: &Vec<crate::report::Cell>| {
        Vec::from_iter(row.iter().map(|it| format!("{}{}", it.text, if it.bold { "*" } else { "" })))
    };
    (sheet.rows.iter().map(|row| cells(row).join(" ")).collect(), sheet)
}

#[test]
fn rows_in_any_order_land_in_their_cells() {
    let mut all = [rows("a", "x", &[1.0, 3.0]), rows("b", "x", &[5.0, 5.2]), rows("b", "y", &[7.0, 7.2])].concat();
    assert_eq!(table(&all, "{}", COST).0, ["x 2.0* 5.1*", "y n/a 7.1"]);
    all.swap(1, 5);
    all.swap(1, 2);
    assert_eq!(table(&all, "{}", COST).0, ["x 2.0* 5.1*", "y n/a 7.1"]);
}

#[test]
fn one_method_with_two_models_is_two_lines_and_runs_stand_beside_their_namesakes() {
    let other_run = |row: Row| Row { variant: " [b]".into(), ..row };
    let mut all =
        [rows("", "net", &[1.0]), rows("", r#"{"method": "net", "model": "m", "label": "Ours"}"#, &[2.0])].concat();
    all.extend(rows("", "net", &[3.0]).into_iter().map(other_run));
    assert_eq!(table(&all, "{}", COST).0, ["net 1.0*", "net [b] 3.0", "Ours 2.0"]);
}

#[test]
fn one_label_is_one_line_whatever_it_stands_for_in_each_case() {
    let ours = |case, model| rows(case, &json!({"method": "net", "model": model, "label": "Ours"}).to_string(), &[1.0]);
    assert_eq!(table(&[ours("a", "small"), ours("b", "large")].concat(), "{}", COST).0, ["Ours 1.0* 1.0*"]);
}

#[test]
fn the_style_orders_groups_renames_and_rounds() {
    let style = "{order: [noisy], groups: {Top: [steady]}, digits: {value: 2}, headings: {best: First, value: Price}, bold: best}";
    let (lines, sheet) = table(&contest(), style, COST);
    assert_eq!(lines, ["steady 20.10", "noisy 21.00", "First 20.00*"]);
    assert_eq!(Vec::from_iter(sheet.breaks.iter().map(|(row, title)| (*row, &*title.plain))), [(0, "Top"), (1, "")]);
    assert_eq!(sheet.columns[1].title.plain, "Price");
}

#[test]
fn bold_follows_the_paired_test_and_the_metrics_direction() {
    assert_eq!(table(&contest(), "{}", COST).0, ["best 20.0*", "steady 20.1", "noisy 21.0*"]);
    assert_eq!(table(&contest()[..6], "{}", COST.with_best(Best::Highest)).0, ["best 20.0", "steady 20.1*"]);
    let mut tiny = contest();
    tiny.iter_mut().for_each(|row| row.set("value", row.number("value") * 1e-12));
    assert_eq!(table(&tiny, "{}", COST).0, ["best 0.0*", "steady 0.0", "noisy 0.0*"]);
}

#[test]
fn no_method_wins_on_fewer_instances_or_by_leaving_work_undone() {
    let mut all = [rows("", "fair", &[5.0, 6.0]), rows("", "few", &[1.0])].concat();
    all.extend(rows("", "unsolved", &[1.0, f64::NAN]).into_iter().map(|row| row.with(json!({"status": "unsolved"}))));
    all.extend(rows("", "drops", &[2.0, 3.0]).into_iter().map(|row| row.with(json!({"no_result": 4}))));
    assert_eq!(table(&all, "{}", COST).0, ["fair 5.5*", "few 1.0", "unsolved (50%)", "drops 2.5"]);
}

#[test]
fn the_finding_names_the_best_and_those_that_it_cannot_be_told_from() {
    let (all, style) = (contest(), TableStyle::default());
    let finding = |rows: &[Row]| Pivot::of_methods(rows, &style).finding(&COST);
    assert_eq!(finding(&all), "best has the lowest cost: 20.0. The data cannot tell noisy from it.");
    assert_eq!(finding(&all[..6]), "best has the lowest cost: 20.0. Next is steady, with 20.1.");
    assert_eq!(finding(&all[..3]), "");
}

#[test]
fn verdicts_need_a_paired_lead_and_respect_the_metrics_direction() {
    let (mut all, style) = (contest(), TableStyle::default());
    all.iter_mut().for_each(|row| row.own_metrics = [("score".into(), row.value("value").as_f64())].into());
    let score = Metric::own(MetricName("score"), Best::Highest);
    let outcome = |rows: &[Row], test: &str, metric| {
        let verdict: Verdict = parse_yaml(&format!("{{claim: it, {test}}}")).unwrap();
        Judgement::new(&verdict, metric, (&Pivot::of_methods(rows, &style), &[Some(0)]), &Paper::default(), |_| None)
            .outcome()
    };
    let cases = [
        ("row: best, ahead_of: [steady]", COST, "Holds"),
        ("row: best, ahead_of: [steady], by: 0.01", COST, "Fails"),
        ("row: best, ahead_of: [noisy]", COST, "Fails"),
        ("row: best, ahead_of: [steady]", score, "Fails"),
        ("row: steady, ahead_of: [best]", score, "Holds"),
        ("row: best, at_most: 20", COST, "Holds"),
        ("row: best, at_least: 20.05", score, "Fails"),
        ("row: absent, at_most: 20", COST, "No rows"),
    ];
    for (test, metric, wanted) in cases {
        assert_eq!(outcome(&all, test, metric), wanted, "{test}");
    }
    all[4].own_metrics.clear();
    assert_eq!(outcome(&all, "row: best, ahead_of: [steady]", score), "No verdict");
    assert_eq!(outcome(&all[..1], "row: best, at_most: 20", COST), "No verdict");
    all[0].set("growing_queue", "at a");
    assert_eq!(outcome(&all, "row: best, at_most: 20", COST), "No verdict");
}
