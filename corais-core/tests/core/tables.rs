use corais_core::io::{Table, csv_cell, csv_uncell};

use super::*;

fn column(text: &str, read: fn(&io::Column) -> Result<Vec<f64>>) -> Result<Vec<f64>> {
    read(&Table::parse("file.csv", text, &["id", "run_time"])?.column("run_time")?)
}

fn dates(cells: &[&str]) -> Result<Vec<f64>> {
    column(
        &format!("id,run_time\n{}", cells.iter().map(|cell| format!("a,\"{cell}\"\n")).collect::<String>()),
        |column| column.seconds(),
    )
}

#[test]
fn any_dialect_gives_the_numbers_that_were_written() {
    let mut rng = Seed::new(1).rng();
    for _ in 0..1000 {
        let values: Vec<f64> = (0..=rng.below(5))
            .map(|_| (rng.between([-5e5, 5e5]).round() + 0.5) / 100.0)
            .map(|value| (value * 1e4).round() / 1e4)
            .collect();
        let (separator, mark) = ([",", ";", "\t"][rng.below(3)], [".", ","][rng.below(2)]);
        let quote = if separator == mark || rng.below(2) == 0 { "\"" } else { "" };
        let mut text = ["", "Timings, May\n\n", "sep=;\n"][rng.below(3)].to_owned();
        text += &format!("ID{separator}{}\n", ["run_time", " Run Time ", "RUN-TIME"][rng.below(3)]);
        for value in &values {
            text += &format!(
                "a{separator}{quote}{}{quote}\n{}",
                format!("{value:.4}").replace('.', mark),
                ["", "\n", &format!("{separator}\n")][rng.below(3)]
            );
        }
        assert_eq!(column(&text, |column| column.numbers()).unwrap(), values, "{text}");
    }
}

#[test]
fn what_is_ambiguous_or_wrong_names_its_line() {
    let faults = [
        ("id;run_time\na;1,234\n", "line 2"),
        ("id,run_time\na,1\n\nb,fast\n", "line 4"),
        ("id,run_time\na,1,5\n", "decimal comma"),
        ("id,run_time\na,NaN\n", "finite"),
        ("id,run_tine\na,1\n", "`run_tine`"),
    ];
    for (text, hint) in faults {
        let error = column(text, |column| column.numbers()).unwrap_err().to_string();
        assert!(error.contains("file.csv") && error.contains(hint), "{error}");
    }
    assert!(dates(&["01/02/2024 10:00", "02/02/2024 10:00"]).unwrap_err().to_string().contains("day or the month"));
}

#[test]
fn the_usual_dates_are_read() {
    let spellings = [
        ["2024-02-28 23:59:58.5", "2024-03-01 00:00:00"],
        ["2024-02-28T23:59:58.5Z", "2024-03-01T01:00:00+01:00"],
        ["28.02.2024 23:59:58,5", "01.03.2024 00:00"],
        ["2/28/2024 11:59:58.5 PM", "3/1/2024 12:00:00 AM"],
        ["Wed, 28 Feb 2024 23:59:58.5 GMT", "March 1st, 2024"],
        ["1709164798.5", "1709251200"],
    ];
    for pair in spellings {
        assert_eq!(dates(&pair).unwrap(), [0.0, 86_401.5], "{pair:?}");
    }
}

#[test]
fn a_mangled_table_is_refused_or_finite() {
    let mut rng = Seed::new(1).rng();
    for text in
        ["id;run_time\na;1.234,5\nb;\"2,5e3\"\n", "id,run_time\na,2024-02-28T23:59:58.5+01:00\nb,1 Mar 24 1:00 pm\n"]
    {
        let read: Vec<_> =
            (0..10_000).filter_map(|_| column(&mangle(text, &mut rng), |column| column.seconds()).ok()).collect();
        assert!(read.len() > 100 && read.concat().iter().all(|seconds| seconds.is_finite() && *seconds >= 0.0));
    }
}

#[test]
fn no_cell_is_a_formula() {
    for text in ["=1+1", "+x", "-x", "@x", " =x", "'x", "plain"] {
        let cell = csv_cell(text);
        assert!(!cell.trim_start().starts_with(['=', '+', '-', '@']) && csv_uncell(&cell) == text);
    }
}
