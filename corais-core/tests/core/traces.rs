//! One table in each form that traces are published in.

use std::io::Write;

use corais_core::io::{Table, Wanted};

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Times and inputs.
type Rows = Vec<(f64, f64)>;

fn read(name: &str, bytes: &[u8]) -> Result<(Rows, Vec<String>)> {
    let folder = tempfile::tempdir().unwrap();
    let columns = ["name", "input", "time"].map(String::from);
    std::fs::write(folder.path().join(name), bytes).unwrap();
    let header = if name.starts_with("bare") { &columns[..] } else { &[] };
    let table = Table::read_only(
        &folder.path().join(name),
        &Wanted { required: &["time", "input"], header, ..Wanted::default() },
    )?;
    let rows =
        table.column("time")?.seconds(&mut Vec::new())?.into_iter().zip(table.column("input")?.amounts()?).collect();
    Ok((rows, table.warnings))
}

fn forms(rows: &[(f64, f64)]) -> [(&'static str, String); 4] {
    let lines = |line: &dyn Fn(f64, f64) -> String| rows.iter().map(|row| line(row.0, row.1)).collect::<String>();
    [
        ("t.csv", format!("time,note,input\n{}", lines(&|time, input| format!("{time},\"a, b\",{input}\n")))),
        ("bare.csv", lines(&|time, input| format!("job,{input},{time}\r\n"))),
        (
            "t.jsonl",
            lines(&|time, input| format!("{{\"ids\": [1, {{\"time\": 2}}], \"input\": {input}, \"time\": {time}}}\n")),
        ),
        (
            "t.swf",
            format!("; Version: 2\n{}", lines(&|time, input| format!(" 1 {time}\t5 {input}{}\n", " -1".repeat(14)))),
        ),
    ]
}

fn random_rows(rng: &mut Rng) -> Vec<(f64, f64)> {
    (0..2 + rng.below(12))
        .map(|row| ((row * 100 + rng.below(50) * row.min(1)) as f64, rng.below(4000) as f64 / 2.0))
        .collect()
}

#[test]
fn every_text_form_gives_the_rows_that_were_written_gzipped_or_not() {
    for seed in 0..30 {
        let rows = random_rows(&mut Seed::new(seed).rng());
        for (name, text) in forms(&rows) {
            assert_eq!(read(name, text.as_bytes()).unwrap(), (rows.clone(), Vec::new()), "{name}");
            assert_eq!(read(&format!("{name}.gz"), &gzip(text.as_bytes())).unwrap().0, rows, "{name}");
        }
    }
}

#[test]
fn damage_gives_sane_rows_or_an_error_that_names_the_file() {
    let mut rng = Seed::new(1).rng();
    for (name, text) in forms(&random_rows(&mut rng)) {
        for _ in 0..300 {
            match read(name, mangle(&text, &mut rng).as_bytes()) {
                Ok((rows, _)) => assert!(rows.iter().all(|row| row.0 >= 0.0 && row.1 >= 0.0 && row.1.is_finite())),
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
            }
        }
        let packed = gzip(text.as_bytes());
        assert!(read(&format!("{name}.gz"), &packed[..packed.len() - 9]).is_err(), "{name}");
    }
}

#[test]
fn jobs_without_a_run_time_are_left_out_and_counted() {
    let (rows, warnings) =
        read("t.swf", forms(&[(0.0, 3.0), (1.0, -1.0), (2.0, -1.0), (4.0, 5.0)])[3].1.as_bytes()).unwrap();
    assert!(rows == [(0.0, 3.0), (4.0, 5.0)] && warnings.concat().contains("2 in all"), "{warnings:?}");
}

/// pandas wrote the file, in two row groups, with time stamps and a column of categories.
#[test]
fn parquet_gives_its_times_and_categories_and_damage_never_panics() {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/trace.parquet");
    let bytes = std::fs::read(&path).unwrap();
    let mut rng = Seed::new(1).rng();
    assert_eq!(read("t.parquet", &bytes).unwrap().0, [(0.0, 10.0), (1.5, 20.0), (61.0, 30.0)]);
    assert_eq!(Table::read(&path, &[]).unwrap().column("source").unwrap().text(2), "é");
    let refused = (0..100).filter(|_| {
        let cut = rng.below(bytes.len() - 8);
        read("t.parquet", &[&bytes[..cut], &bytes[cut + 1..]].concat()).is_err()
    });
    assert!(refused.count() > 50);
}

/// Jobs as their number, submit time, run time, requested time and status.
fn swf(jobs: &[[i32; 5]]) -> String {
    let line = |[job, time, seconds, requested, status]: &[i32; 5]| {
        format!("{job} {time} 0 {seconds} 1 -1 -1 1 {requested} -1 {status} 1 1 -1 1 -1 -1 -1\n")
    };
    jobs.iter().map(line).collect()
}

#[test]
fn a_preempted_job_counts_once_with_or_without_its_summary_line() {
    let parts = [[1, 0, 10, 9, 2], [2, 0, 5, 9, 1], [1, -1, 15, 9, 2], [1, -1, 5, 9, 3], [3, 7, 1, 9, 4]];
    let summary_first = [&[[1, 0, 30, 9, 1]], &parts[..]].concat();
    let summary_later = [&parts[..1], &[[1, 0, 30, 9, 0]], &parts[1..]].concat();
    for jobs in [&parts[..], &summary_first, &summary_later] {
        let wanted = vec![(0.0, 30.0), (0.0, 5.0), (7.0, 1.0)];
        assert_eq!(read("t.swf", swf(jobs).as_bytes()).unwrap(), (wanted, Vec::new()), "{jobs:?}");
    }
}

#[test]
fn an_unknown_field_that_is_used_leaves_its_job_out_and_a_failed_job_stays() {
    let jobs =
        [[1, 40_000, 3, -1, 0], [2, -1, 4, 9, 1], [3, 40_001, 0, 9, 5], [4, 40_002, 6, 9, 5], [5, 40_003, 0, 8, -1]];
    let (rows, warnings) = read("t.swf", swf(&jobs).as_bytes()).unwrap();
    assert_eq!(rows, [(0.0, 3.0), (2.0, 6.0), (3.0, 0.0)]);
    assert!(warnings.len() == 2 && warnings[0].contains("cancelled") && warnings[1].contains("`time` is -1"));

    let file = tempfile::Builder::new().suffix(".swf").tempfile().unwrap();
    std::fs::write(&file, swf(&jobs)).unwrap();
    let table = Table::read(file.path(), &["time", "requested_time"]).unwrap();
    assert_eq!(table.column("requested_time").unwrap().amounts().unwrap(), [9.0, 8.0]);
    assert_eq!(table.column("time").unwrap().likely_unit(), None);
}

#[test]
fn pythons_nan_in_another_field_is_no_fault() {
    let text = r#"{"note": "a \"NaN\\", "loss": NaN, "time": 0, "best": [-Infinity], "input": 2}"#;
    assert_eq!(read("t.jsonl", text.as_bytes()).unwrap().0, [(0.0, 2.0)]);
    assert!(read("t.jsonl", br#"{"time": 0, "input": NaN}"#).unwrap_err().to_string().contains("`input`"));
}

fn fixture(name: &str) -> Table {
    Table::read(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name), &[]).unwrap()
}

/// `fixtures/make_parquet.py` wrote the files, with pyarrow under brotli and with DuckDB.
#[test]
fn every_parquet_type_is_read_by_its_value() {
    let mut checked = 0;
    for table in ["pyarrow.parquet", "duckdb.parquet"].map(fixture) {
        let mut check = |names: &str, wanted: [f64; 2], are_times: bool| {
            for column in names.split(' ').filter_map(|name| table.optional_column(name).unwrap()) {
                let found = if are_times { column.seconds(&mut Vec::new()) } else { column.numbers() };
                assert_eq!(found.unwrap(), wanted, "{}", column.name());
                assert_eq!(column.likely_unit(), None, "{}", column.name());
                checked += 1;
            }
        };
        check("decimal32 decimal64 decimal128 decimal256 float32 category", [-0.005, 1.05], false);
        check("float16 uint8", [2.0, 200.0], false);
        check("duration_s duration_ns interval", [40_000.0, 40_001.0], false);
        check("stamp_s stamp_us clock_s clock_ns", [0.0, 2.0], true);
        check("stamp_ns", [0.0, 1e-9], true);
        check("date32 date64", [0.0, 172_800.0], true);
    }
    assert_eq!(checked, 21);
    let table = fixture("pyarrow.parquet");
    assert_eq!(table.column("whole_decimal").unwrap().text(1), "70");
    assert!(matches!(&table.warnings[..], [only] if only.contains("`list`")), "{:?}", table.warnings);
}

#[test]
fn a_parquet_column_of_an_unknown_type_leaves_the_others_readable() {
    assert_eq!(fixture("list_view.parquet").column("input").unwrap().numbers().unwrap(), [1.5, 2.5]);
}

#[test]
fn json_without_its_ending_is_read_and_a_workbook_gets_advice() {
    for (name, text) in
        [("trace.txt", "{\"time\": 0, \"input\": 3}\n"), ("trace", "[\n {\"time\": 0, \"input\": 3}\n]")]
    {
        let (rows, warnings) = read(name, text.as_bytes()).unwrap();
        assert!(rows == [(0.0, 3.0)] && warnings.concat().contains("looks like JSON"), "{warnings:?}");
    }
    let error = read("trace.xlsx", b"PK\x03\x04\x14\0\0\0\x08\0").unwrap_err().to_string();
    assert!(error.contains("trace.xlsx") && error.contains("save the sheet as CSV"), "{error}");
}
