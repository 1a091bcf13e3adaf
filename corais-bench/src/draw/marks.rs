//! Each method's colour and marker, which are the same in every figure.

use corais_core::Seed;
use plotters::style::RGBColor;

use super::look::{Mark, PALETTE};

/// Labels that share a colour. Each has a marker of its own, and those that often meet have different colours.
const FAMILIES: [(RGBColor, &str); 8] = [
    (
        PALETTE[0],
        "corais:1000 corais:greedy corais:100 corais:aware corais:10 corais:aware+search:1ms corais:aware+search:10ms corais:aware+search:100ms optimum greedy",
    ),
    (PALETTE[1], "dispatcher local predicted fc1:1000 fc1:greedy fc1:100 fc1:aware+search:10ms sampled"),
    (PALETTE[2], "earliest earliest+search:1ms earliest+search:10ms earliest+search:100ms tuned:case tuned"),
    (
        PALETTE[3],
        "pairwise:greedy pairwise:100 pairwise:1000 pairwise:aware pairwise:aware+search:1ms pairwise:aware+search:10ms pairwise:aware+search:100ms fc2:1000 fc2:greedy lookahead",
    ),
    (
        PALETTE[4],
        "marginal random:1000 random:100 random:1 random:500 fc3:1000 fc3:greedy fc3:100 fc3:aware+search:10ms two-choices",
    ),
    (PALETTE[5], "soonest milp:10s milp:1s milp:5s milp:50ms milp:20ms fc2:aware+search:10ms"),
    (PALETTE[6], "search@corais:1000 card search:10ms search:1ms search:100us search:100ms search:1s least-work"),
    (
        RGBColor(140, 140, 140),
        "untrained:1000 untrained-dispatcher shortest-queue untrained:aware untrained-pairwise:aware",
    ),
];

fn listed(label: &str) -> Option<Mark> {
    FAMILIES.iter().enumerate().find_map(|(family, (colour, labels))| {
        Some(Mark(*colour, (family % 5 + labels.split(' ').position(|known| known == label)?) % Mark::SHAPES))
    })
}

/// Any other label takes the colour of a listed method of its name, or one that follows from its letters.
fn derived(label: &str) -> Mark {
    let stem = |label: &'_ str| label.split([':', '@', '+', '-', ' ']).next().unwrap_or_default().to_owned();
    let draw = |text: &str, count: usize| Seed::new(0).split(text).rng().below(count);
    let family = FAMILIES.iter().find(|family| family.1.split(' ').any(|known| stem(known) == stem(label)));
    Mark(family.unwrap_or(&FAMILIES[draw(&stem(label), FAMILIES.len())]).0, draw(label, Mark::SHAPES))
}

/// No two are alike while markers last: a derived one gives way.
pub(super) fn marks_of(labels: &[&str]) -> Vec<Mark> {
    let mut taken: Vec<Mark> = labels.iter().filter_map(|label| listed(label)).collect();
    let mark = |label: &&str| {
        listed(label).unwrap_or_else(|| {
            let wanted @ Mark(colour, shape) = derived(label);
            let shapes = |colour| (0..Mark::SHAPES).map(move |step| Mark(colour, (shape + step) % Mark::SHAPES));
            let mut others = [colour].into_iter().chain(PALETTE).flat_map(shapes);
            taken.push(others.find(|mark| !taken.contains(mark)).unwrap_or(wanted));
            taken[taken.len() - 1]
        })
    };
    labels.iter().map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_keeps_its_mark_in_any_company_and_shares_it_with_none() {
        let listed: Vec<&str> = FAMILIES.iter().flat_map(|family| family.1.split(' ')).collect();
        let labels = [&listed[..], &["mine", "earliest [a]", "earliest [b]"]].concat();
        let marks = marks_of(&labels);
        assert!((0..marks.len()).all(|index| !marks[..index].contains(&marks[index])));
        assert!(listed.iter().zip(&marks).all(|(label, mark)| marks_of(&["mine", label])[1] == *mark));
        assert_eq!(marks_of(&["mine"])[0], marks_of(&["yours", "mine"])[1]);
    }
}
