//! Each series' colour and marker. A built-in method has the same colour in every figure.

use plotters::style::RGBColor;

use super::look::{Mark, PALETTE};

/// Labels that share a colour. Each has a marker of its own, and those that often meet have different colours.
const FAMILIES: [(RGBColor, &str); 8] = [
    (
        PALETTE[0],
        "corais:1000 corais:greedy corais:100 corais:aware corais:10 corais:aware+search:1ms corais:aware+search:10ms corais:aware+search:100ms optimum greedy",
    ),
    (
        PALETTE[1],
        "dispatcher local predicted fc1:1000 fc1:greedy fc1:100 fc1:aware+search:10ms sampled dispatcher-deadlines",
    ),
    (
        PALETTE[2],
        "earliest earliest+search:1ms earliest+search:10ms earliest+search:100ms tuned:case tuned admission:case admission",
    ),
    (
        PALETTE[3],
        "pairwise:greedy pairwise:100 pairwise:1000 pairwise:aware pairwise:aware+search:1ms pairwise:aware+search:10ms pairwise:aware+search:100ms fc2:1000 fc2:greedy lookahead",
    ),
    (
        PALETTE[4],
        "marginal random:1000 random:100 random:1 random:500 fc3:1000 fc3:greedy fc3:100 fc3:aware+search:10ms two-choices genetic:10ms genetic@pairwise:100 round-robin",
    ),
    (
        PALETTE[5],
        "soonest milp:10s milp:1s milp:5s milp:50ms milp:20ms fc2:aware+search:10ms swarm:10ms swarm@pairwise:100",
    ),
    (
        PALETTE[6],
        "search@corais:1000 card search:10ms search:1ms search:100us search:100ms search:1s least-work search@pairwise:100",
    ),
    (
        RGBColor(140, 140, 140),
        "untrained:1000 untrained-dispatcher shortest-queue untrained:aware untrained-pairwise:aware untrained-pairwise:100",
    ),
];

fn listed(label: &str) -> Option<Mark> {
    FAMILIES.iter().enumerate().find_map(|(family, (colour, labels))| {
        Some(Mark(*colour, (family % 5 + labels.split(' ').position(|known| known == label)?) % 10))
    })
}

/// No two labels share a marker while markers last, so that they can be told apart in grey.
pub(super) fn marks_of(labels: &[&str], in_turn: bool) -> Vec<Mark> {
    let listed = |label| listed(label).filter(|_| !in_turn);
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_key(|index| listed(labels[*index]).is_none());
    let mut marks = vec![Mark(PALETTE[0], 0); labels.len()];
    let mut taken: Vec<Mark> = Vec::new();
    for index in order {
        let usual = listed(labels[index]);
        let rarest = PALETTE.into_iter().min_by_key(|colour| taken.iter().filter(|mark| mark.0 == *colour).count());
        let colour = usual.map(|mark| mark.0).or(rarest).unwrap_or(PALETTE[0]);
        let drawbacks = |shape: &usize| {
            let uses = taken.iter().filter(|mark| mark.1 == *shape).count();
            (taken.contains(&Mark(colour, *shape)), uses, usual != Some(Mark(colour, *shape)))
        };
        marks[index] = Mark(colour, (0..Mark::SHAPES).min_by_key(drawbacks).unwrap_or(0));
        taken.push(marks[index]);
    }
    marks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twelve_series_have_twelve_shapes_and_a_method_keeps_its_colour() {
        let listed: Vec<&str> = FAMILIES.iter().flat_map(|family| family.1.split(' ')).collect();
        for company in listed.windows(10).step_by(3) {
            let marks = marks_of(&[&["Ours", "mine"], company].concat(), false);
            assert!((0..12).all(|index| marks[..index].iter().all(|other| other.1 != marks[index].1)));
            assert!(company.iter().zip(&marks[2..]).all(|(label, mark)| marks_of(&[label], false)[0].0 == mark.0));
        }
    }
}
