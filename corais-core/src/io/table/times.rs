//! A column of arrival times.

use super::column::Column;
use super::moments::{DAY, Kind, Moment, Reading, moment};
use super::numbers::any_number;
use super::rows::normalise;
use crate::Result;

const HOUR: i64 = 3600;
const READINGS: [Reading; 2] = [Reading::DayFirstInLeapYear, Reading::MonthFirstInCommonYear];

/// A unit's name, and its length in seconds.
type Unit = (&'static str, f64);
const MILLISECONDS: Unit = ("milliseconds", 1e-3);
const MICROSECONDS: Unit = ("microseconds", 1e-6);
const NANOSECONDS: Unit = ("nanoseconds", 1e-9);

impl Column<'_> {
    /// Seconds since the column's earliest entry. Cells are seconds, dates, times of day or time spans.
    pub fn seconds(&self, warnings: &mut Vec<String>) -> Result<Vec<f64>> {
        let mut seconds = if self.holds_moments() {
            let mut moments = self.moments()?;
            if moments.iter().all(|moment| moment.kind == Kind::TimeOfDay) {
                warnings.extend(count_days(&mut moments).map(|(row, note)| self.error(row, note).to_string()));
            } else if self.text(0).len() < 14 && any_number(self.text(0)).is_some() {
                let note =
                    format!("`{}` is read as a date; if it counts seconds, end the header in `_s`", self.text(0));
                warnings.push(self.error(0, note).to_string());
            }
            moments.iter().map(|moment| moment.seconds_after(moments[0].whole)).collect()
        } else {
            self.numbers()?
        };
        if let Some((row, count)) = far_from_the_others(&seconds) {
            let more = if count > 1 { format!(", as are {} more", count - 1) } else { String::new() };
            let note = format!(
                "`{}` is far from the other times{more}. That stretches the trace, and under `load` squeezes the others into a burst; remove the row if it marks a missing time",
                self.text(row)
            );
            warnings.push(self.error(row, note).to_string());
        }
        let earliest = seconds.iter().copied().fold(f64::INFINITY, f64::min);
        seconds.iter_mut().for_each(|time| *time -= earliest);
        Ok(seconds)
    }

    /// If a column of plain numbers looks as if it counted something else than seconds: that unit, and its seconds.
    pub fn likely_unit(&self) -> Option<Unit> {
        if self.cells.are_seconds || self.holds_moments() {
            return None;
        }
        self.named_unit().or_else(|| unit_by_size(self.name(), &self.numbers().ok()?)).filter(|unit| unit.1 != 1.0)
    }

    fn holds_moments(&self) -> bool {
        const SAMPLE: usize = 100;
        let is_moment = |cell: &str| READINGS.iter().any(|reading| moment(cell, *reading).is_some());
        if any_number(self.text(0)).is_none() {
            return is_moment(self.text(0));
        }
        // A count can look like 20240101115959, but few counts in a row do.
        let sample: Vec<&str> = self.texts().take(SAMPLE).collect();
        let dates = sample.iter().filter(|cell| is_moment(cell)).count();
        !self.cells.are_seconds && self.named_unit().is_none() && 2 * dates > sample.len()
    }

    /// The first unit that a header such as `time_ms` or `timeMs` names.
    fn named_unit(&self) -> Option<Unit> {
        let name = self.name().replace("Ms", " ms").replace("Mi", " mi").replace("Nano", " nano").to_lowercase();
        name.split(|letter: char| !letter.is_alphabetic()).find_map(|word| match word {
            "s" | "sec" | "secs" | "second" | "seconds" => Some(("seconds", 1.0)),
            "ms" | "msec" | "millis" | "milliseconds" => Some(MILLISECONDS),
            "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Some(MICROSECONDS),
            "ns" | "nsec" | "nano" | "nanos" | "nanoseconds" => Some(NANOSECONDS),
            "minute" | "minutes" => Some(("minutes", 60.0)),
            "hour" | "hours" => Some(("hours", 3600.0)),
            // `time_of_day` counts no days.
            "day" | "days" if word == "days" || word == name => Some(("days", DAY as f64)),
            _ => None,
        })
    }

    fn moments(&self) -> Result<Vec<Moment>> {
        let read = |reading| {
            let is_date = |moment: &Moment| moment.kind == Kind::Date;
            let first = moment(self.text(0), reading).as_ref().map(is_date);
            let alike = |cell| moment(cell, reading).filter(|moment| Some(is_date(moment)) == first);
            self.texts().enumerate().map(|(row, cell)| alike(cell).ok_or(row)).collect::<Result<Vec<_>, _>>()
        };
        let (row, fault) = match READINGS.map(read) {
            [Ok(one), Ok(other)] => {
                // Only differences count, so the two readings may disagree on the date itself.
                let differs = |row: &usize| one[*row].whole - one[0].whole != other[*row].whole - other[0].whole;
                let Some(row) = (0..one.len()).find(differs) else { return Ok(one) };
                (row, "could start with the day or the month, or lacks its year")
            }
            [Ok(moments), _] | [_, Ok(moments)] => return Ok(moments),
            [Err(one), Err(other)] => (one.max(other), "is not a time like those above it"),
        };
        Err(self.error(row, format!("`{}` {fault}; write times as 2024-02-01 18:17:03", self.text(row))))
    }
}

/// The first row whose time lies far outside those of most rows, and how many such rows there are.
fn far_from_the_others(times: &[f64]) -> Option<(usize, usize)> {
    /// Without one row in so many at each end, the others have a span. Far is further off than so many spans. A few
    /// rows are judged strictly, and many, such as those with a marker for a missing time, only by a wide margin.
    const TESTS: [(usize, f64); 2] = [(20, 5.0), (4, 1000.0)];
    /// The seconds that count as far where most times are equal: about three years.
    const FAR_FROM_EQUAL: f64 = 1e8;
    let mut ranked = times.to_vec();
    let mut usual = f64::MIN..=f64::MAX;
    for (share, spans) in TESTS.into_iter().filter(|(share, _)| times.len() >= (share / 2).max(4)) {
        let trimmed = times.len().div_ceil(share);
        let [low, high] =
            [trimmed, times.len() - 1 - trimmed].map(|rank| *ranked.select_nth_unstable_by(rank, f64::total_cmp).1);
        let margin = if high > low { spans * (high - low) } else { FAR_FROM_EQUAL };
        usual = usual.start().max(low - margin)..=usual.end().min(high + margin);
    }
    let mut far = (0..times.len()).filter(|row| !usual.contains(&times[*row]));
    Some((far.next()?, 1 + far.count()))
}

/// Clocks count from 1970, and spreadsheets count days from 1900.
fn unit_by_size(header: &str, values: &[f64]) -> Option<Unit> {
    const DAYS_OF_1990_TO_2040: [f64; 2] = [32_874.0, 51_136.0];
    let least = values.iter().copied().reduce(f64::min)?;
    let most = values.iter().copied().reduce(f64::max)?;
    let within = |[low, high]: [f64; 2]| low <= least && most <= high;
    let mean_gap = (most - least) / (values.len() - 1) as f64;
    if within(DAYS_OF_1990_TO_2040) && (normalise(header).starts_with("date") || are_spaced_like_days(values, mean_gap))
    {
        return Some(("days, as spreadsheets count dates", DAY as f64));
    }
    // These are the years 1973 to 2096.
    [MILLISECONDS, MICROSECONDS, NANOSECONDS].into_iter().find(|unit| within([1e8 / unit.1, 4e9 / unit.1]))
}

/// The seconds of a late morning are of the same size as the days of a spreadsheet. Days have more decimals than
/// a clock's milliseconds, and either lie very close together or stand for whole seconds.
fn are_spaced_like_days(values: &[f64], mean_gap: f64) -> bool {
    let are_whole = |scale: f64, slack: f64| values.iter().all(|it| (it * scale - (it * scale).round()).abs() < slack);
    !are_whole(1000.0, 1e-4) && (mean_gap < 0.002 || (mean_gap < 0.1 && are_whole(DAY as f64, 0.05)))
}

/// Moves times of day that come after midnight to the next day. Gives a row and a note if there was a choice.
fn count_days(times: &mut [Moment]) -> Option<(usize, &'static str)> {
    let steps: Vec<i64> = times.windows(2).map(|pair| pair[1].whole - pair[0].whole).collect();
    // A log is written a little out of order, also across midnight.
    let is_rising = times.is_sorted_by_key(|time| time.seconds_after(0));
    let row = 1 + steps.iter().position(|step| *step < -HOUR || (!is_rising && *step > DAY - HOUR))?;
    let days_on = |step: &i64| i64::from(*step < -DAY / 2) - i64::from(*step > DAY - HOUR);
    if steps.iter().any(|step| step + days_on(step) * DAY < -HOUR) {
        return Some((
            row,
            "the times of day are out of order, so all are taken as one day's; add dates if they are not",
        ));
    }
    let mut day = 0;
    for (time, step) in times[1..].iter_mut().zip(&steps) {
        day += days_on(step);
        time.whole += day * DAY;
    }
    Some((row, "the time of day jumps, which is taken as passing midnight; add dates if it is not"))
}
