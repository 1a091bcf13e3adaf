//! Dates, times of day and time spans, as cells spell them.

use chrono::NaiveDate;

pub(super) const DAY: i64 = 86_400;
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// The names that logs give to zones, after the hours that those are ahead of UTC.
const ZONES: &str = "0 z utc gmt wet, 1 cet bst west, 2 cest eet, 3 eest, 9 jst kst, 10 aest, 11 aedt, \
    -4 edt, -5 est cdt, -6 cst mdt, -7 mst pdt, -8 pst";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Date,
    TimeOfDay,
    Span,
}

/// Whole seconds are kept apart, so that no fraction is lost to their size.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub kind: Kind,
    pub whole: i64,
    rest: f64,
}

impl Moment {
    pub fn seconds_after(&self, whole: i64) -> f64 {
        (self.whole - whole) as f64 + self.rest
    }
}

/// The two ways to fill in what a date leaves open.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    DayFirstInLeapYear,
    MonthFirstInCommonYear,
}

pub(super) fn moment(cell: &str, reading: Reading) -> Option<Moment> {
    let lower = cell.to_lowercase();
    // Web servers put a time in brackets, and Java and JavaScript the name of its zone.
    let text = lower.trim_start_matches('[').split(['[', ']', '(']).next()?.trim();
    date_and_time(with_separators(text).as_deref().unwrap_or(text), reading).or_else(|| time_span(cell))
}

/// As pandas, Python, Slurm, spreadsheets and ISO 8601 write them: `1 days 02:03:04.5`, `1 day, 2:03:04`,
/// `1-02:03:04`, `26:03:04` and `P1DT2H3M4S`.
pub(super) fn time_span(cell: &str) -> Option<Moment> {
    if let Some(fields) = cell.strip_prefix('P') {
        return Some(Moment { kind: Kind::Span, whole: 0, rest: iso_seconds(fields)? });
    }
    let (days, time) = match cell.split_once(" day") {
        Some((days, "" | "s")) => (days, "0:00:00"),
        Some((days, time)) => (days, time.trim_start_matches(['s', ',', ' ', '+'])),
        None => cell.split_once('-').unwrap_or(("0", cell)),
    };
    // `12:30` could be hours or minutes.
    let (hours, minutes, rest) = clock(time).filter(|_| time.matches(':').count() == 2)?;
    let whole = i64::from(days.parse::<i32>().ok()?) * DAY + hours * 3600 + minutes * 60;
    Some(Moment { kind: Kind::Span, whole, rest })
}

/// Years and months have no fixed length.
fn iso_seconds(fields: &str) -> Option<f64> {
    let (days, mut time) = fields.split_once('T').unwrap_or((fields, ""));
    let mut seconds = if days.is_empty() { 0.0 } else { days.strip_suffix('D')?.parse::<f64>().ok()? * DAY as f64 };
    for (unit, length) in [('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, rest)) = time.split_once(unit) {
            seconds += count.parse::<f64>().ok()? * length;
            time = rest;
        }
    }
    (time.is_empty() && fields.contains(is_digit) && seconds.is_finite()).then_some(seconds)
}

fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

/// `20240101115959` and `20240101t115959z`, written out.
fn with_separators(text: &str) -> Option<String> {
    let (date, time) = text.split_at_checked(8).filter(|_| text.starts_with("19") || text.starts_with("20"))?;
    let date = date.chars().all(is_digit).then(|| format!("{}-{}-{}", &date[..4], &date[4..6], &date[6..]))?;
    let time = time.trim_start_matches(['t', ' ', '_', '-']);
    match time.chars().take_while(|letter| is_digit(*letter)).count() {
        4 => Some(format!("{date} {}:{}", &time[..2], &time[2..])),
        6 => Some(format!("{date} {}:{}:{}", &time[..2], &time[2..4], &time[4..])),
        9 => Some(format!("{date} {}:{}:{}.{}", &time[..2], &time[2..4], &time[4..6], &time[6..])),
        _ => (time.is_empty() || time.contains(':')).then(|| format!("{date} {time}")),
    }
}

fn date_and_time(text: &str, reading: Reading) -> Option<Moment> {
    let Some(colon) = text.find(':') else {
        return Some(Moment { kind: Kind::Date, whole: days(text, None, reading)? * DAY, rest: 0.0 });
    };
    let digits = colon - text[..colon].trim_end_matches(is_digit).len();
    // Web servers put a colon after the year.
    let (date, time) = text.split_at(if digits == 4 { colon + 1 } else { colon - digits });
    let suffix = time.trim_start_matches(|letter| is_digit(letter) || ":.,".contains(letter));
    let (mut hours, minutes, rest) = clock(&time[..time.len() - suffix.len()])?;
    if hours * 60 + minutes > 24 * 60 {
        return None;
    }
    let mut year = None;
    let mut ahead = None;
    for word in suffix.split_whitespace() {
        match word {
            "am" | "a.m." => hours %= 12,
            "pm" | "p.m." => hours = hours % 12 + 12,
            // `date` and `ctime` put the year last.
            _ if word.len() == 4 && word.chars().all(is_digit) => year = word.parse().ok(),
            // Go follows an offset with its zone's name.
            _ if ahead.is_some() => {}
            _ => ahead = Some(offset(word)?),
        }
    }
    let date = date.trim().trim_end_matches(" at");
    let date = date.strip_suffix('t').filter(|date| date.ends_with(is_digit)).unwrap_or(date);
    let (kind, day) = if date.is_empty() { (Kind::TimeOfDay, 0) } else { (Kind::Date, days(date, year, reading)?) };
    Some(Moment { kind, whole: day * DAY + hours * 3600 + minutes * 60 - ahead.unwrap_or(0), rest })
}

/// Hours, minutes and seconds.
fn clock(text: &str) -> Option<(i64, i64, f64)> {
    let mut parts = text.splitn(3, ':');
    let hours: u32 = parts.next()?.parse().ok()?;
    let minutes: u32 = parts.next()?.parse().ok()?;
    let seconds: f64 = parts.next().map_or(Some(0.0), |text| text.replace(',', ".").parse().ok())?;
    (minutes < 60 && (0.0..61.0).contains(&seconds)).then_some((hours.into(), minutes.into(), seconds))
}

/// The seconds that a zone is ahead of UTC.
fn offset(zone: &str) -> Option<i64> {
    let signed = zone.trim_start_matches("utc").trim_start_matches("gmt");
    if !signed.starts_with(['+', '-']) {
        let names = ZONES.split(", ").find(|names| names.split(' ').skip(1).any(|name| name == zone))?;
        return Some(names.split(' ').next()?.parse::<i64>().ok()? * 3600);
    }
    let digits = signed.replace(':', "");
    let value = i64::from(digits.parse::<i16>().ok()?);
    Some(if digits.len() <= 3 { value * 3600 } else { value / 100 * 3600 + value % 100 * 60 })
}

/// Days since 1970.
fn days(date: &str, year: Option<i16>, reading: Reading) -> Option<i64> {
    let mut named_month = None;
    let mut numbers = Vec::new();
    for word in date.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()) {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word);
        if let Ok(number) = digits.parse::<i16>() {
            numbers.push(number);
        } else if let Some(month) = MONTHS.iter().position(|month| word.starts_with(month)) {
            named_month = Some(month as i16 + 1);
        } else if !WEEKDAYS.iter().any(|day| word.starts_with(day)) {
            return None;
        }
    }
    numbers.extend(year);
    let is_day_first = reading == Reading::DayFirstInLeapYear;
    let (year, month, day) = match (named_month, &numbers[..]) {
        (Some(month), &[year @ 100..=9999, day])
        | (Some(month), &[day, year])
        | (None, &[year @ 100..=9999, month, day]) => (year, month, day),
        // syslog leaves the year out.
        (Some(month), &[day]) => (if is_day_first { 2000 } else { 2001 }, month, day),
        (None, &[day, month, year]) if is_day_first => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    // Two digits mean 1969 to 2068, as in POSIX.
    let year = if year < 100 { 1969 + (year + 31) % 100 } else { year };
    let date = NaiveDate::from_ymd_opt(year.into(), month.try_into().ok()?, day.try_into().ok()?)?;
    Some(date.to_epoch_days().into())
}
