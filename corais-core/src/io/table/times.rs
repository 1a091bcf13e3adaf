//! Columns of dates and times.

use jiff::civil::Date;

use super::Column;
use crate::Result;

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

impl Column<'_> {
    /// Seconds since the column's earliest entry. Cells are seconds, or dates with times of day.
    pub fn seconds(&self) -> Result<Vec<f64>> {
        let is_dates = self.cells().next().is_some_and(|cell| moment(cell, true).or(moment(cell, false)).is_some());
        let mut seconds = if is_dates {
            // Whole seconds are kept apart until here, so that no fraction is lost to their size.
            let moments = self.moments()?;
            let first = moments.first().map_or(0, |moment| moment.0);
            moments.iter().map(|(whole, fraction)| (whole - first) as f64 + fraction).collect()
        } else {
            self.numbers()?
        };
        let earliest = seconds.iter().copied().fold(f64::INFINITY, f64::min);
        seconds.iter_mut().for_each(|time| *time -= earliest);
        Ok(seconds)
    }

    /// If a column of plain numbers looks as if it counted something else than seconds: that unit, and its seconds.
    pub fn likely_unit(&self) -> Option<(&'static str, f64)> {
        let first = self.cells().next().filter(|cell| moment(cell, true).or(moment(cell, false)).is_none());
        let first = super::numbers::any_number(first?)?;
        let name = self.name().to_lowercase();
        let says =
            |words: &[&str]| name.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word));
        // Spreadsheets count days from 1900, and clocks count from 1970.
        Some(match first {
            _ if says(&["s", "sec", "secs", "seconds"]) => return None,
            _ if says(&["ms", "millis", "milliseconds"]) || (1e11..1e14).contains(&first) => ("milliseconds", 1e-3),
            _ if says(&["us", "µs", "microseconds"]) || (1e14..1e17).contains(&first) => ("microseconds", 1e-6),
            _ if says(&["ns", "nanoseconds"]) || first >= 1e17 => ("nanoseconds", 1e-9),
            _ if says(&["minute", "minutes"]) => ("minutes", 60.0),
            _ if says(&["hour", "hours"]) => ("hours", 3600.0),
            _ if says(&["day", "days"]) || (25_569.0..73_051.0).contains(&first) => {
                ("days, as spreadsheets count dates", 86_400.0)
            }
            _ => return None,
        })
    }

    fn moments(&self) -> Result<Vec<(i64, f64)>> {
        let read = |day_first| {
            self.cells()
                .enumerate()
                .map(|(row, cell)| moment(cell, day_first).ok_or(row))
                .collect::<Result<Vec<_>, _>>()
        };
        match (read(true), read(false)) {
            (Ok(by_day), Ok(by_month)) => {
                // Only differences count, so the two readings may disagree on the date itself.
                let differs = |row: &usize| by_day[*row].0 - by_day[0].0 != by_month[*row].0 - by_month[0].0;
                match (0..by_day.len()).find(differs) {
                    Some(row) => Err(self.error(
                        row,
                        format!(
                            "`{}` could start with the day or the month; write dates as 2024-02-01",
                            self.text(row)
                        ),
                    )),
                    None => Ok(by_day),
                }
            }
            (Ok(moments), _) | (_, Ok(moments)) => Ok(moments),
            (Err(a), Err(b)) => Err(self.error(
                a.max(b),
                format!("`{}` is not a date like those above it; write it as 2024-02-01 18:17:03", self.text(a.max(b))),
            )),
        }
    }
}

/// Whole seconds since 1970, and the fraction.
fn moment(cell: &str, day_first: bool) -> Option<(i64, f64)> {
    let cell = cell.to_lowercase();
    let Some(colon) = cell.find(':') else { return Some((days(&cell, day_first)? * 86_400, 0.0)) };
    let clock_start = cell[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
    let (date, rest) = cell.split_at(clock_start);
    let (clock, suffix) = rest
        .split_at(rest.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter)).unwrap_or(rest.len()));

    let mut parts = clock.split(':');
    let (mut hour, minute): (i64, i64) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let second: f64 = parts.next().map_or(Some(0.0), |text| text.replace(',', ".").parse().ok())?;
    if hour > 23 || minute > 59 || second >= 61.0 || parts.next().is_some() {
        return None;
    }
    let mut zone = suffix.trim();
    for (word, shift) in [("am", 0), ("pm", 12), ("a.m.", 0), ("p.m.", 12)] {
        if let Some(rest) = zone.strip_prefix(word) {
            (hour, zone) = (hour % 12 + shift, rest.trim());
        }
    }
    let date = date.trim().trim_end_matches(" at");
    let date =
        date.strip_suffix('t').filter(|date| date.ends_with(|letter: char| letter.is_ascii_digit())).unwrap_or(date);
    let day = if date.is_empty() { 0 } else { days(date, day_first)? };
    Some((day * 86_400 + hour * 3600 + minute * 60 - offset(zone)?, second))
}

fn offset(zone: &str) -> Option<i64> {
    let zone = zone.trim_start_matches("utc").trim_start_matches("gmt").replace(':', "");
    if zone.is_empty() || zone == "z" {
        return Some(0);
    }
    let value = i64::from(zone.parse::<i16>().ok().filter(|_| zone.starts_with(['+', '-']))?);
    Some(if zone.len() <= 3 { value * 3600 } else { value / 100 * 3600 + value % 100 * 60 })
}

fn days(date: &str, day_first: bool) -> Option<i64> {
    let mut named_month = None;
    let mut numbers = Vec::new();
    for word in date.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()) {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word);
        if let Ok(number) = digits.parse::<i16>() {
            numbers.push(number);
        } else if let Some(month) = MONTHS.iter().position(|month| word.starts_with(month)) {
            named_month = Some(month as i16 + 1);
        } else if !["mon", "tue", "wed", "thu", "fri", "sat", "sun"].iter().any(|day| word.starts_with(day)) {
            return None;
        }
    }
    let (year, month, day) = match (named_month, &numbers[..]) {
        (Some(month), &[year @ 100..=9999, day])
        | (Some(month), &[day, year])
        | (None, &[year @ 100..=9999, month, day]) => (year, month, day),
        (None, &[day, month, year]) if day_first => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    let date =
        Date::new(if year < 100 { year + 2000 } else { year }, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs() / 86_400)
}
