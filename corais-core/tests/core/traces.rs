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
    let rows = table.column("time")?.seconds()?.into_iter().zip(table.column("input")?.amounts()?).collect();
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
