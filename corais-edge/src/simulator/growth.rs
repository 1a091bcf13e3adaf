//! Finding a queue that grows without end. It has no mean, only one that rises with the length of the run.

use corais_core::Result;

use super::arrival::Arrival;
use super::arrivals::drawn_capacity;
use super::config::{ArrivalKind, Simulation};
use super::outcome::RequestOutcome;
use super::system::System;

/// The waiting work is looked at after each of this many equal parts of the time in which requests arrive.
const PARTS: usize = 20;

/// Where the settings ask for as much as the edges can serve, or more. No method can help that.
pub(super) fn foreseen(config: &Simulation, system: &System) -> Result<Option<String>> {
    let kind = config.arrivals.kind();
    let (sizes, pace) = match &kind {
        ArrivalKind::Burst { .. } => return Ok(None),
        ArrivalKind::Poisson { sizes, pace, .. } => (Some(*sizes), pace),
        ArrivalKind::Trace(keys) => (None, &keys.pace),
    };
    if pace.load.is_some_and(|load| load >= 1.0) {
        return Ok(Some("the whole system".into()));
    }
    let is_settled_by_load = pace.load.is_some() && system.regions() == 1;
    let Some(sizes) = sizes.filter(|_| !is_settled_by_load) else { return Ok(None) };
    let capacity = drawn_capacity(config, sizes, system)?;
    let shares: Vec<f64> = system.services.iter().map(|service| service.1).collect();
    let rate = match pace.load {
        Some(load) => load * capacity.of_system(&shares)?,
        None => pace.rate.unwrap_or_default(),
    };
    let hotspot = config.generator.hotspot.unwrap_or(0.0);
    let mut sources = vec![0.0; system.regions()];
    sources[system.edges[0].region] = hotspot;
    system.edges.iter().for_each(|edge| sources[edge.region] += (1.0 - hotspot) / system.edges.len() as f64);
    for (region, source) in sources.iter().enumerate() {
        for (service, (name, share)) in system.services.iter().enumerate() {
            let load = rate * source * share / shares.iter().sum::<f64>() / capacity.of_service(name, Some(region));
            // Requests for a service that the region lacks fail, and do not queue.
            if load.is_finite() && load >= 1.0 - 1e-9 {
                return Ok(Some(name_of(system, Place::Region(region), service)));
            }
        }
    }
    Ok(None)
}

enum Place {
    Region(usize),
    Edge(usize),
}

fn name_of(system: &System, place: Place, service: usize) -> String {
    let place = match place {
        Place::Region(_) if system.regions() == 1 => "the whole system".to_owned(),
        Place::Region(region) => format!("region {region}"),
        Place::Edge(edge) => format!("edge {}", system.edges[edge].id),
    };
    if system.services.len() == 1 { place } else { format!("{place}, service {}", system.services[service].0) }
}

/// The computing time that waits for a replica at one place.
#[derive(Clone, Default)]
struct Waiting {
    /// Its rise during each part. The first entry is before the parts, and the last after them.
    rises: [f64; PARTS + 2],
    work: f64,
    requests: f64,
    replicas: f64,
}

impl Waiting {
    fn include(&mut self, other: &Self) {
        self.rises.iter_mut().zip(other.rises).for_each(|(rise, more)| *rise += more);
        self.work += other.work;
        self.requests += other.requests;
        self.replicas += other.replicas;
    }

    /// Whether it rises steadily, over the whole time or over the second half. A burst or one huge request
    /// rises in few parts only, and a queue that has settled falls as often as it rises.
    fn keeps_growing(&self) -> bool {
        const LEAST_REQUESTS: f64 = 5.0;
        const STANDARD_ERRORS: f64 = 3.0;
        let is_steady = |rises: &[f64]| {
            let count = rises.len() as f64;
            let mean = rises.iter().sum::<f64>() / count;
            let variance = rises.iter().map(|rise| (rise - mean).powi(2)).sum::<f64>() / (count - 1.0);
            mean > STANDARD_ERRORS * (variance / count).sqrt()
        };
        let second_half = &self.rises[PARTS / 2 + 1..=PARTS];
        // Less than a request for each replica is a system that is still filling up.
        second_half.iter().sum::<f64>() > LEAST_REQUESTS.max(self.replicas) * self.work / self.requests
            && (is_steady(&self.rises[1..=PARTS]) || is_steady(second_half))
    }
}

/// Where a queue kept growing in a run, from the time `begins` until the last arrival.
pub(super) fn observed(
    system: &System,
    arrivals: &[Arrival],
    request_outcomes: &[RequestOutcome],
    begins: f64,
) -> Option<String> {
    let span = Some(arrivals.last()?.time - begins).filter(|span| *span > 0.0)?;
    let part = |time: f64| (((time - begins) / span * PARTS as f64).ceil() as usize).min(PARTS + 1);
    let mut services = vec![vec![Waiting::default(); system.edges.len()]; system.services.len()];
    for (arrival, request_outcome) in arrivals.iter().zip(request_outcomes) {
        let Some(run) = request_outcome.run else { continue };
        let queue = &mut services[arrival.service][run.edge];
        queue.rises[part(arrival.time)] += run.seconds;
        queue.rises[part(run.start)] -= run.seconds;
        queue.work += run.seconds;
        queue.requests += 1.0;
    }
    services.into_iter().enumerate().find_map(|(service, mut edges)| {
        let mut regions = vec![Waiting::default(); system.regions()];
        for (queue, edge) in edges.iter_mut().zip(&system.edges) {
            let offer = edge.services.get(&*system.services[service].0);
            queue.replicas = offer.map_or(0.0, |offer| offer.replicas.get().into());
            regions[edge.region].include(queue);
        }
        let growing: Vec<usize> = (0..edges.len()).filter(|edge| edges[*edge].keeps_growing()).collect();
        // One edge that falls behind makes its region's sum grow too; then that edge is named.
        let region = regions.iter().position(Waiting::keeps_growing).filter(|_| growing.len() != 1);
        let place = region.map(Place::Region).or(growing.first().copied().map(Place::Edge))?;
        Some(name_of(system, place, service))
    })
}
