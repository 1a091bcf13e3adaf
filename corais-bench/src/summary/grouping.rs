//! Grouping by polars.

use polars::prelude::*;

/// The items that share each key of `N` parts. Groups are in the order of their first items.
pub(crate) fn group_by<'a, T, const N: usize>(
    items: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&T) -> [String; N],
) -> Vec<([String; N], Vec<&'a T>)> {
    let items: Vec<&T> = items.into_iter().collect();
    if items.is_empty() {
        return Vec::new();
    }
    let keys: Vec<[String; N]> = items.iter().map(|item| key(item)).collect();
    let column = |part: usize| Column::new(part.to_string().into(), Vec::from_iter(keys.iter().map(|key| &*key[part])));
    let frame = DataFrame::new(keys.len(), (0..N).map(column).collect()).expect("the columns have one length");
    let grouped = frame.group_by_stable(frame.get_column_names_owned()).expect("text can be grouped");
    let members = |group: GroupsIndicator| {
        let places: Vec<usize> = match group {
            GroupsIndicator::Idx((_, places)) => places.iter().map(|place| *place as usize).collect(),
            GroupsIndicator::Slice([first, count]) => (first as usize..(first + count) as usize).collect(),
        };
        (keys[places[0]].clone(), places.iter().map(|place| items[*place]).collect())
    };
    grouped.get_groups().iter().map(members).collect()
}
