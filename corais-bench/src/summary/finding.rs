//! What a table says, in the sentence or two that a report opens with.

use corais_core::Bold;

use super::group::Group;
use super::metrics::{Best, Metric};
use super::pivot::Pivot;
use crate::report::listed;

impl Pivot<'_> {
    /// Names the best line by a metric. It is empty if there is nothing to compare.
    pub fn finding(&self, metric: &Metric) -> String {
        let direction = if metric.best == Best::Highest { "highest" } else { "lowest" };
        let best = format!("the {direction} {}", self.name_of(metric, metric.words.trim_end_matches(" (s)")));
        let ranking = |column| self.in_column(column).next().map(|group| group.ranking(metric));
        let rankings: Vec<Vec<Group>> = (0..self.columns.len()).filter_map(ranking).filter(|it| it.len() > 1).collect();
        let finding = match &rankings[..] {
            _ if rankings.is_empty() || !metric.is_mean() => return String::new(),
            [only] if self.columns.len() == 1 => in_one_column(only, metric, &best),
            several => self.in_several_columns(several, metric, &best),
        };
        let leaders = || rankings.iter().map(|ranking| ranking[0]);
        let caveats = [
            (rankings.iter().flatten().all(|it| !it.sample(metric).has_spread()), " This rests on a single run."),
            (self.groups().any(|group| group.lacks(metric)), " Some rows lack this metric."),
            (leaders().any(|leader| leader.is_flawed()), " Read the table's remarks first."),
        ];
        let among = if self.lines.iter().any(|line| line.is_baseline) { "Of the settings, " } else { "" };
        among.to_owned()
            + &finding
            + &caveats.iter().filter(|caveat| caveat.0).map(|caveat| caveat.1).collect::<String>()
    }

    fn in_several_columns(&self, rankings: &[Vec<Group>], metric: &Metric, best: &str) -> String {
        let mut wins = vec![0; self.lines.len()];
        rankings.iter().flatten().filter(|group| group.leads(metric, Bold::Best)).for_each(|it| wins[it.line] += 1);
        let mut winners: Vec<(usize, usize)> = wins.into_iter().zip(0..).filter(|(count, _)| *count > 0).collect();
        winners.sort_by_key(|(count, _)| std::cmp::Reverse(*count));
        let Some(((most, first), others)) = winners.split_first() else { return String::new() };
        let unit = if self.is_ablation { "columns" } else { "cases" };
        let mut parts = vec![format!("{} has {best} in {most} of {} {unit}", self.lines[*first].title, rankings.len())];
        parts.extend(others.iter().take(3).map(|(count, line)| format!("{} in {count}", self.lines[*line].title)));
        let has_ties = winners.iter().map(|winner| winner.0).sum::<usize>() > rankings.len();
        let is_clear = |ranking: &&Vec<Group>| !ranking[1..].iter().any(|group| group.leads(metric, Bold::Ties));
        let clear = match rankings.iter().filter(is_clear).count() {
            count if count == rankings.len() => String::new(),
            0 => " In none of them can the best be told from all others.".into(),
            count => format!(" The best can be told from all others in {count} of them."),
        };
        format!("{}{}.{clear}", listed(&parts), if has_ties { ", counting ties" } else { "" })
    }
}

fn in_one_column(ranking: &[Group], metric: &Metric, best: &str) -> String {
    let value = |group: &Group| group.show(metric, group.mean(metric)).text;
    let ties: Vec<&str> = ranking[1..].iter().filter(|it| it.leads(metric, Bold::Ties)).map(Group::title).collect();
    let next = match ties.len() {
        0 => format!("Next is {}, with {}", ranking[1].title(), value(&ranking[1])),
        1..=3 => format!("The data cannot tell {} from it", listed(&ties)),
        count => format!("The data cannot tell {count} others from it"),
    };
    format!("{} has {best}: {}. {next}.", ranking[0].title(), value(&ranking[0]))
}
