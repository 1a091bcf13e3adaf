//! How numbers and lists are written out.

/// A number to `digits` significant digits, or as a whole number if it has more.
pub fn significant(value: f64, digits: i32) -> String {
    match value.abs().log10().floor() {
        magnitude if !magnitude.is_finite() => format!("{value}"),
        magnitude if !(-8.0..10.0).contains(&magnitude) => format!("{value:.*e}", digits as usize - 1),
        magnitude => format!("{value:.*}", (digits - 1 - magnitude as i32).max(0) as usize),
    }
}

/// Seconds to three significant digits, in a unit that suits them.
pub(super) fn duration(seconds: f64) -> String {
    let seconds: f64 = format!("{seconds:.2e}").parse().unwrap_or(seconds);
    let (unit, size) = [("s", 1.0), ("ms", 1e-3)].into_iter().find(|unit| seconds >= unit.1).unwrap_or(("µs", 1e-6));
    // The nudge keeps 0.001 / 0.001 from falling just short of 1.
    format!("{} {unit}", significant(seconds / size * (1.0 + 1e-12), 3))
}

pub(crate) fn percent(part: usize, whole: usize) -> String {
    let share = 100.0 * part as f64 / whole.max(1) as f64;
    // A share that is not whole must not round to 0% or 100%.
    let digits = if part > 0 && part < whole && !(1.0..=99.0).contains(&share) { 3 } else { 0 };
    format!("{share:.digits$}%")
}

/// As in `a, b and c`.
pub(crate) fn listed(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_have_three_digits_and_a_unit() {
        let shown = [4.2e-7, 0.000_999_7, 0.0153, 0.1, 9.8].map(duration);
        assert_eq!(shown, ["0.420 µs", "1.00 ms", "15.3 ms", "100 ms", "9.80 s"]);
    }
}
