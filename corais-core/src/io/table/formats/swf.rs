//! The Standard Workload Format of the Parallel Workloads Archive, version 2.2.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::io::file::text::Text;
use crate::io::table::rows::{Table, Wanted};
use crate::{Result, require};

/// A job's submit time and run time are its `time` and `input`.
const FIELDS: &str = "job time wait input processors cpu_time memory requested_processors requested_time \
    requested_memory status user group executable queue partition preceding_job think_time";
const JOB: usize = 0;
const RUN_TIME: usize = 3;
const CPU_TIME: usize = 5;
const STATUS: usize = 10;
const CANCELLED: f64 = 5.0;
/// Any field may have this value.
const UNKNOWN: f64 = -1.0;

struct Line<'a>(Vec<&'a str>);

impl Line<'_> {
    fn value(&self, field: usize) -> Option<f64> {
        self.0.get(field)?.parse().ok()
    }

    /// A job that was preempted has a line for each stretch that it ran, and may have a summary line too.
    fn is_part(&self) -> bool {
        self.value(STATUS).is_some_and(|status| (2.0..=4.0).contains(&status))
    }
}

/// It takes the text twice, since a job's lines may lie far apart.
pub(crate) fn read(table: &mut Table, [first_pass, text]: [Text; 2], wanted: &Wanted) -> Result<()> {
    table.set_header(FIELDS.split(' ').map(str::to_owned).collect(), wanted);
    table.columns.iter_mut().flatten().for_each(|cells| cells.are_seconds = true);
    let used: Vec<(usize, &str)> = FIELDS.split(' ').enumerate().filter(|field| wanted.requires(field.1)).collect();
    let mut totals = jobs_only_in_parts(first_pass)?;
    // For each note, the first line that it is about and their number.
    let mut notes = BTreeMap::<String, (u64, usize)>::new();
    each_job(text, |number, line| {
        let mut note = |text: String| notes.entry(text).or_insert((number, 0)).1 += 1;
        let total = if line.is_part() { totals.remove(line.0[JOB]) } else { None };
        let total = total.map(|times| times.map(|time| time.to_string()));
        let mut line = Line(line.0);
        if let Some([run_time, cpu_time]) = &total {
            line.0[RUN_TIME] = run_time;
            line.0[CPU_TIME] = cpu_time;
        } else if line.is_part() {
            return Ok(());
        }
        if line.value(RUN_TIME) == Some(UNKNOWN) {
            note("jobs whose run time is -1 are left out".into());
        } else if line.value(STATUS) == Some(CANCELLED) && line.value(RUN_TIME) == Some(0.0) {
            note("jobs that were cancelled before they ran are left out".into());
        } else if let Some((_, name)) = used.iter().find(|field| line.value(field.0) == Some(UNKNOWN)) {
            note(format!("jobs whose `{name}` is -1 are left out"));
        } else {
            if line.0.len() != table.width() {
                note("lines without the format's 18 fields are read as they stand".into());
            }
            table.push(number, line.0.into_iter())?;
        }
        Ok(())
    })?;
    notes.into_iter().for_each(|(note, (line, count))| table.note(line, format!("{note}: {count} in all")));
    Ok(())
}

/// The run time and the CPU time of each job that has no summary line.
fn jobs_only_in_parts(text: Text) -> Result<HashMap<String, [f64; 2]>> {
    let mut totals = HashMap::<String, [f64; 2]>::new();
    let mut summarised = HashSet::new();
    each_job(text, |_, line| {
        if !line.is_part() {
            summarised.insert(line.0[JOB].to_owned());
            return Ok(());
        }
        for (total, field) in totals.entry(line.0[JOB].to_owned()).or_default().iter_mut().zip([RUN_TIME, CPU_TIME]) {
            *total = line.value(field).filter(|time| time.min(*total) >= 0.0).map_or(UNKNOWN, |time| *total + time);
        }
        Ok(())
    })?;
    totals.retain(|job, _| !summarised.contains(job));
    Ok(totals)
}

fn each_job(text: Text, mut take: impl FnMut(u64, Line) -> Result<()>) -> Result<()> {
    text.each_line(|number, text| {
        let fields: Vec<&str> = text.split(';').next().unwrap_or_default().split_whitespace().collect();
        require!(
            fields.is_empty() || fields.len() > RUN_TIME,
            "{} fields are no job; give the Standard Workload Format's 18, with spaces between, and `;` before a comment",
            fields.len()
        );
        if fields.is_empty() { Ok(()) } else { take(number, Line(fields)) }
    })
}
