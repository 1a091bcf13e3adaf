use corais_core::io::{Table, csv_cell, csv_uncell};

use super::*;

fn column(text: &str, read: fn(&io::Column) -> Result<Vec<f64>>) -> Result<Vec<f64>> {
    read(&Table::parse("file.csv", text, &["id", "run_time"])?.column("run_time")?)
}

#[test]
fn any_dialect_gives_the_numbers_that_were_written() {
    let mut rng = Seed::new(1).rng();
    for _ in 0..1000 {
        let values: Vec<f64> = (0..=rng.below(5))
            .map(|_| (rng.between([-5e5, 5e5]).round() + 0.5) / 100.0)
            .map(|value| (value * 1e4).round() / 1e4)
            .collect();
        let separator = [",", ";", "\t"][rng.below(3)];
        let mark = [".", ","][rng.below(2)];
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
        ("id,run_time,note\na,1,\"open\nb,2,x\n", "line 2: a quote is never closed"),
        ("id,run_time\na,NaN\n", "finite"),
        ("id,run_tine\na,1\n", "`run_tine`"),
    ];
    for (text, hint) in faults {
        let error = column(text, |column| column.numbers()).unwrap_err().to_string();
        assert!(error.contains("file.csv") && error.contains(hint), "{error}");
    }
}

#[test]
fn a_mangled_table_is_refused_or_finite() {
    let mut rng = Seed::new(1).rng();
    for text in
        ["id;run_time\na;1.234,5\nb;\"2,5e3\"\n", "id,run_time\na,2024-02-28T23:59:58.5+01:00\nb,1 Mar 24 1:00 pm\n"]
    {
        let read: Vec<_> = (0..10_000)
            .filter_map(|_| column(&mangle(text, &mut rng), |column| column.seconds(&mut Vec::new())).ok())
            .collect();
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

#[test]
fn rows_that_are_not_data_are_left_out_with_a_warning() {
    let files = [
        ("id,run_time\n,ms\na,1\nb,2\nc,4\n", Some("units")),
        ("id,run_time\nname,[seconds a request]\na,1\nb,2\nc,4\n", Some("units")),
        ("id,run_time\na,1\nb,2\nc,4\nGrand Total,7\n", Some("Grand Total")),
        ("id,run_time\na,1\na Total,1\nb,2\nc,4\nMean,2.3\nMax,4\n", Some("a Total")),
        ("id,run_time\na,1\nb,2\nc,4\n,7\n", Some("sum")),
        ("id,run_time\n1,a,1\n2,b,2\n3,c,4\n", Some("row number")),
        (",id,run_time\n0,a,1\n1,b,2\n2,c,4\n", None),
        ("id,run_time\ntotal,1\nload,2\ntotal,4\n", None),
        ("id,run_time,note\na,1,Sales Total\nb,2,\nc,4,the sum is due\n", None),
        ("id,run_time,Run Time\na,1,x\nb,2,y\nc,4,z\n", None),
        ("id,run_time\nida,1\nben,2\nmax,4\n", None),
    ];
    for (text, warning) in files {
        let table = Table::parse("file.csv", text, &["id", "run_time"]).unwrap();
        assert_eq!(table.column("run_time").unwrap().numbers().unwrap(), [1.0, 2.0, 4.0], "{text}");
        assert!(
            warning.map_or(table.warnings.is_empty(), |word| table.warnings[0].contains(word)),
            "{text}{:?}",
            table.warnings
        );
    }
}

#[test]
fn a_row_of_data_is_no_header_and_a_missing_column_is_called_missing() {
    for wanted in [["1", "2"], ["time", "input"]] {
        assert!(
            Table::parse("file.csv", "0,7\n0.5,3\n1,2\n2,5\n", &wanted).unwrap_err().to_string().contains("no header")
        );
    }
    let numbered = Table::parse("file.csv", "0,1\n0.5,3\n", &["0", "1"]).unwrap();
    assert!(numbered.rows() == 1 && numbered.warnings[0].contains("taken as the header"));
    assert!(
        column("name,run_time\na,1\n", |column| column.numbers()).unwrap_err().to_string().contains("`id` is missing")
    );
}

#[test]
fn a_list_in_an_unused_column_does_not_turn_points_into_thousands() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "size,tags\n1.500,\"1,2\"\n2.250,\"3,4\"\n").unwrap();
    let table = Table::read_only(file.path(), &io::Wanted { required: &["size"], ..Default::default() }).unwrap();
    assert_eq!(table.column("size").unwrap().numbers().unwrap(), [1.5, 2.25]);
}

#[test]
fn a_long_file_from_windows_keeps_its_line_numbers() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let row = format!("1,\"{}\"\r\n", "x".repeat(1000));
    std::fs::write(&file, format!("size,note\r\n{}\r\nbig,\"y\"", row.repeat(5000))).unwrap();
    let error = Table::read(file.path(), &["size"]).unwrap().column("size").unwrap().numbers().unwrap_err();
    assert!(error.to_string().contains("line 5003,"), "{error}");
}
