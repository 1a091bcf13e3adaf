//! Ties between edges that no network can tell apart.

use std::collections::HashMap;

use corais_core::{Instance, Load, largest_first};

/// For each edge, the edges with its speed and its backlog. `None` if no two are alike.
fn alike(instance: &Instance) -> Option<(Vec<usize>, Vec<Vec<usize>>)> {
    let mut known = HashMap::new();
    let mut groups = Vec::<Vec<usize>>::new();
    let group_of = |(index, edge): (usize, &corais_core::Edge)| {
        let load = Load::backlog(edge);
        let replicas = f64::from(edge.replicas);
        let backlog = [load.local, load.inbound, load.arrival, load.delivery, load.local_return];
        let mut speed: Vec<f64> = edge.compute.coefficients().iter().map(|term| term / replicas).collect();
        speed.truncate(speed.iter().rposition(|term| *term != 0.0).map_or(0, |last| last + 1));
        let key: Vec<u64> = backlog.into_iter().chain(speed).map(f64::to_bits).collect();
        let attributes: Vec<_> =
            edge.attributes.iter().map(|(name, value)| (name.to_owned(), value.to_bits())).collect();
        // Only the makespan cannot tell two slow replicas from one fast one, and is blind to power.
        let rest = (!instance.objective().is_makespan()).then_some((edge.replicas, edge.power.to_bits()));
        let group = *known.entry((key, attributes, rest)).or_insert(groups.len());
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(index);
        group
    };
    let group_of: Vec<usize> = instance.edges().iter().enumerate().map(group_of).collect();
    (groups.len() < group_of.len()).then_some((group_of, groups))
}

/// Whether the requests are all alike and get one logit for every edge, but for rounding. The paper's network
/// knows an edge only by how it weighs the requests, so it has this answer for any lone request.
pub(crate) fn is_blind(instance: &Instance, logits: &[f32]) -> bool {
    const ROUNDING: f32 = 1e-4;
    let mut open = logits.iter().filter(|logit| logit.is_finite());
    instance.requests().windows(2).all(|pair| pair[0] == pair[1])
        && open.next().is_some_and(|first| open.all(|logit| (logit - first).abs() < ROUNDING))
}

/// Moves each request, largest first, to the twin of its edge on which it ends soonest. Twins have the same
/// speed and backlog, and the same transfer times for that request; to a blind policy all edges are twins.
/// It never moves to a masked edge.
pub(crate) fn spread_over_twins(
    instance: &Instance,
    assignment: &mut [usize],
    is_blind: bool,
    is_masked: impl Fn(usize, usize) -> bool,
) {
    let edges = instance.edges().len();
    let grouped = if is_blind { Some((vec![0; edges], vec![(0..edges).collect()])) } else { alike(instance) };
    let Some((group_of, groups)) = grouped else { return };
    let mut loads = instance.backlogs();
    for request in largest_first(instance) {
        let chosen = instance.cost(request, assignment[request]);
        let mut soonest = loads[assignment[request]].with(&chosen);
        for &edge in &groups[group_of[assignment[request]]] {
            let cost = instance.cost(request, edge);
            let is_twin = is_blind
                || ((cost.arrival, cost.delivery) == (chosen.arrival, chosen.delivery)
                    && (!instance.has_times() || cost.work() == chosen.work()));
            if is_twin && loads[edge].with(&cost).finish() < soonest.finish() && !is_masked(request, edge) {
                (assignment[request], soonest) = (edge, loads[edge].with(&cost));
            }
        }
        loads[assignment[request]] = soonest;
    }
}
