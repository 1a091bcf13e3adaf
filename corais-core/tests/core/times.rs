//! Columns of times, as logs and data frames spell them.

use corais_core::io::Table;

use super::*;

fn table(name: &str, cells: &[&str]) -> Table {
    let rows: String = cells.iter().map(|cell| format!("a,\"{cell}\"\n")).collect();
    Table::parse("file.csv", &format!("id,{name}\n{rows}"), &[name]).unwrap()
}

/// The seconds, and the warnings.
fn times(cells: &[&str]) -> Result<(Vec<f64>, String)> {
    let mut warnings = Vec::new();
    let seconds = table("t", cells).column("t")?.seconds(&mut warnings)?;
    Ok((seconds, warnings.concat()))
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
        ["28/Feb/2024:19:59:58.5 -0400", "[01/Mar/2024:00:00:00 +0000]"],
        ["Wed Feb 28 23:59:58.5 2024", "Fri Mar  1 01:00:00 CET 2024"],
        ["2024-02-28 18:59:58.5 -0500 EST", "2024-03-01T01:00+01:00[Europe/Paris]"],
        ["Wed Feb 28 2024 18:59:58.5 GMT-0500 (Eastern Standard Time)", "2024-02-29 24:00:00"],
        ["20240228235958.5", "20240301000000"],
        ["20240228235958500", "20240301000000000"],
        ["20240228T235958.5Z", "20240301 00:00:00"],
        ["31/12/99 23:59:58.5", "02/01/00 00:00"],
        ["Jul 31 23:59:58.5", "Aug  2 00:00:00"],
        ["0 days 23:59:58.500000", "2 days"],
        ["-1 days +23:59:58.5", "1 days 00:00:00"],
        ["23:59:58.5", "2 days, 0:00:00"],
        ["P0DT23H59M58.5S", "P2DT0H0M0S"],
        ["0-23:59:58.5", "48:00:00"],
    ];
    for pair in spellings {
        assert_eq!(times(&pair).unwrap(), (vec![0.0, 86_401.5], String::new()), "{pair:?}");
    }
}

#[test]
fn what_leaves_the_gaps_open_is_refused() {
    for (cells, hint) in [
        (["01/02/2024 10:00", "02/02/2024 10:00"], "day or the month"),
        (["Feb 28 10:00:00", "Mar  1 10:00:00"], "lacks its year"),
        (["Dec 31 23:59:59", "Jan  1 00:00:00"], "lacks its year"),
        (["2024-02-01 10:00", "10:01"], "not a time like those above"),
    ] {
        let error = times(&cells).unwrap_err().to_string();
        assert!(error.contains("line 3") && error.contains(hint), "{error}");
    }
}

#[test]
fn times_of_day_go_on_past_midnight_unless_they_are_out_of_order() {
    let cases: [(&[&str], &[f64], &str); 5] = [
        (&["23:59:58", "23:59:59", "00:00:00", "00:00:01"], &[0.0, 1.0, 2.0, 3.0], "midnight"),
        (&["23:59:58", "00:00:01", "23:59:59", "00:00:02"], &[0.0, 3.0, 1.0, 4.0], "midnight"),
        (&["23:00", "01:00", "23:00", "00:00"], &[0.0, 7200.0, 86_400.0, 90_000.0], "midnight"),
        (&["20:00", "01:00", "12:00", "02:00"], &[68_400.0, 0.0, 39_600.0, 3600.0], "out of order"),
        (&["00:00:01", "00:00:00", "23:59:59", "23:59:58"], &[3.0, 2.0, 1.0, 0.0], "midnight"),
    ];
    for (cells, wanted, note) in cases {
        let (seconds, warning) = times(cells).unwrap();
        assert!(seconds == wanted && warning.contains(note), "{cells:?}: {seconds:?}, {warning}");
    }
}

#[test]
fn time_spans_are_amounts_in_seconds() {
    let amounts = |cells: &[&str]| table("t", cells).column("t").unwrap().amounts();
    assert_eq!(amounts(&["0 days 00:00:00.250", "1 day, 0:01:01", "PT1.5S"]).unwrap(), [0.25, 86_461.0, 1.5]);
    assert!(amounts(&["12:30"]).is_err() && amounts(&["0:00:01", "2"]).is_err());
}

#[test]
fn advice_on_units_follows_the_header_and_then_the_size() {
    for (name, cells, unit) in [
        ("t", ["45992.25", "45992.250694"], Some(86_400.0)),
        ("t", ["45992.25", "45992.29166667"], Some(86_400.0)),
        ("Date", ["45992", "45993"], Some(86_400.0)),
        ("t", ["40000", "40001"], None),
        ("t", ["40000.25", "40000.251"], None),
        ("t", ["40000.123456", "40000.687321"], None),
        ("t", ["1709164798500", "1709164798600"], Some(1e-3)),
        ("t", ["1709164798500000", "1709164798600000"], Some(1e-6)),
        ("t", ["1709164798500000000", "1709164798600000000"], Some(1e-9)),
        ("time_ms", ["5", "6"], Some(1e-3)),
        ("timeMs", ["5", "6"], Some(1e-3)),
        ("ms_of_day", ["5", "6"], Some(1e-3)),
        ("uptime_ns", ["500000000000", "500000000001"], Some(1e-9)),
        ("time_of_day", ["5", "6"], None),
        ("t", ["40000", "40010"], None),
        ("t", ["20240101115959", "20240101120000"], None),
        ("t", ["1709164798", "1709164799"], None),
        ("t", ["3", "4"], None),
    ] {
        assert_eq!(
            table(name, &cells).column(name).unwrap().likely_unit().map(|unit| unit.1),
            unit,
            "{name} {cells:?}"
        );
    }
    let counted = table("t_s", &["20240131", "20240201"]);
    assert_eq!(counted.column("t_s").unwrap().seconds(&mut Vec::new()).unwrap(), [0.0, 70.0]);
    let (seconds, warning) = times(&["20240131", "20240201"]).unwrap();
    assert!(seconds == [0.0, 86_400.0] && warning.contains("read as a date"));
}

#[test]
fn a_time_far_from_all_others_is_named() {
    let warning = |strays: &[&str]| {
        let usual: Vec<String> = (0..40).map(|turn| (1_700_000_000 + turn * turn).to_string()).collect();
        times(&[&usual.iter().map(String::as_str).collect::<Vec<_>>(), strays].concat()).unwrap().1
    };
    assert_eq!(warning(&["1700003000"]), "");
    assert!(warning(&["9223372036854775807"]).contains("line 42, column `t`: `9223372036854775807` is far"));
    assert!(warning(&["0", "-1", "4294967295"]).contains("`0` is far from the other times, as are 2 more"));
    assert!(warning(&["0"; 8]).contains("as are 7 more"));
    assert!(times(&["5", "5", "5", "5", "9223372036854775807"]).unwrap().1.contains("is far"));
}
