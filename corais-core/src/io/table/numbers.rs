//! Numbers as cells spell them.

/// A finite number with this decimal mark, and perhaps thousands in groups of three.
pub(crate) fn number(cell: &str, mark: char) -> Option<f64> {
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    if (mark == '.' || cell.bytes().all(|byte| byte.is_ascii_digit()))
        && let Some(value) = finite(cell)
    {
        return Some(value);
    }
    let cell = cell.replace('\u{2212}', "-");
    let (whole, fraction) =
        cell.split_once(mark).map_or((&cell[..], None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}']).collect();
    let leading = groups[0].trim_start_matches(['-', '+']);
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let grouped = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && digits(group));
    if groups.len() > 1 && !grouped {
        return None;
    }
    finite(&fraction.map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat())))
}

/// The number in a cell, with either decimal mark.
pub(crate) fn any_number(cell: &str) -> Option<f64> {
    number(cell, '.').or_else(|| number(cell, ','))
}
