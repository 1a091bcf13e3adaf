//! Finite bounds for each column of an observation, in the simulation's own units.

use corais_core::environment::Feature;
use corais_core::{Attributes, Need};

use super::observation::Columns;
use crate::simulator::arrival::Arrival;
use crate::simulator::world::World;

/// A time is at most that of the slowest edge for all of the world's requests, with the longest transfer or deadline.
pub(super) fn bounded_features(columns: &Columns, world: &World) -> Vec<Feature> {
    let system = &world.system;
    let largest = |value: &dyn Fn(&Arrival) -> f64| world.arrivals.iter().map(value).fold(0.0, f64::max);
    let offers = || system.edges.iter().flat_map(|edge| edge.services.values().map(|offer| edge.for_service(offer)));
    let work = largest(&|arrival| arrival.work().max(arrival.true_work()));
    let size = largest(&|arrival| arrival.sizes[0] + arrival.sizes[1]);
    let spots: Vec<_> = system.edges.iter().map(|edge| system.map.spot(&edge.id, edge.position)).collect();
    let distance =
        spots.iter().flat_map(|from| spots.iter().map(|to| system.map.distance(*from, *to))).fold(0.0, f64::max);
    let computing = offers().map(|edge| edge.compute.time(work)).fold(0.0, f64::max);
    let transfer = system.transfer_cost * size * distance;
    let queued = computing * world.arrivals.len() as f64 + transfer;
    let weight = largest(&|arrival| arrival.needs().weight());
    let power = offers().map(|edge| edge.power).fold(0.0, f64::max);
    let magnitude = |attributes: &Attributes, name: &str| attributes.get(name).unwrap_or(0.0).abs();

    let feature = |name: String| match (name.as_str(), name.split_once('.')) {
        (_, Some(("request", own))) => Feature::signed(&name, largest(&|it| magnitude(it.attributes(), own))),
        (_, Some((_, own))) => {
            Feature::signed(&name, offers().map(|it| magnitude(&it.attributes, own)).fold(0.0, f64::max))
        }
        ("allowed" | "idle_share" | "has_deadline", _) => Feature::share(&name),
        ("replicas", _) => Feature::amount(&name, offers().map(|edge| edge.replicas.into()).fold(0.0, f64::max)),
        ("time_to_spare", _) => Feature::amount(&name, largest(&|it| it.needs().get(Need::Deadline).unwrap_or(0.0))),
        ("weight", _) => Feature::amount(&name, weight),
        ("others_made_late", _) => Feature::amount(&name, weight * world.arrivals.len() as f64),
        ("energy", _) => Feature::amount(&name, power * computing * MARGIN + system.transfer_energy * size * MARGIN),
        ("input_transfer" | "result_transfer", _) => Feature::amount(&name, transfer * MARGIN),
        ("computing", _) => Feature::amount(&name, computing * MARGIN),
        _ => Feature::amount(&name, queued),
    };
    columns.names().into_iter().map(feature).collect()
}

/// Under a heavy tail, another seed's largest request can be many times that of this world.
const MARGIN: f64 = 100.0;
