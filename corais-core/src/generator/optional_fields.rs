//! Drawing the optional fields: work, deadlines, weights, times, power and attributes.

use std::collections::BTreeMap;

use crate::limits::check_amount;
use crate::{At, Attributes, Edge, GeneratorConfig, Instance, Need, Needs, Result, Rng, require};

impl GeneratorConfig {
    /// Whether it gives requests any optional field.
    #[doc(hidden)]
    pub fn draws_request_fields(&self) -> bool {
        self.work.or(self.deadline).or(self.deadline_per_work).or(self.weight).is_some() || !self.attributes.is_empty()
    }

    /// Draws those of a request's optional numbers that it does not have yet.
    #[doc(hidden)]
    pub fn draw_needs(&self, input: f64, given: Needs, rng: &mut Rng) -> Needs {
        let mut draw = |range: Option<[f64; 2]>| range.map(|range| rng.between(range));
        let work = given.get(Need::Work).or(draw(self.work));
        let parts = [draw(self.deadline), draw(self.deadline_per_work).map(|time| time * work.unwrap_or(input))];
        let deadline = given.get(Need::Deadline).or(parts.into_iter().flatten().reduce(|fixed, more| fixed + more));
        let weight = given.get(Need::Weight).or(draw(self.weight));
        given.with(Need::Work, work).with(Need::Deadline, deadline).with(Need::Weight, weight)
    }

    /// Draws a request's attributes.
    #[doc(hidden)]
    pub fn draw_attributes(&self, rng: &mut Rng) -> Attributes {
        draw_each(&self.attributes, rng)
    }

    pub(super) fn draw_edge_fields(&self, edge: &mut Edge, rng: &mut Rng) {
        edge.power = self.power.map_or(0.0, |range| rng.between(range));
        edge.attributes = draw_each(&self.edge_attributes, rng);
    }

    /// Adds the fields that belong to the instance as a whole.
    pub(super) fn draw_instance_fields(&self, mut instance: Instance, rng: &mut Rng) -> Result<Instance> {
        let (requests, edges) = (instance.requests().len(), instance.edges().len());
        if !self.attributes.is_empty() {
            instance = instance.with_attributes((0..requests).map(|_| self.draw_attributes(rng)).collect())?;
        }
        if self.times.is_some() || self.forbidden.is_some() {
            let row = |request: usize| {
                let always_allowed = rng.below(edges);
                let time = |edge: usize| {
                    let factor = self.times.map(|range| rng.between(range));
                    let is_forbidden = rng.unit() < self.forbidden.unwrap_or(0.0) && edge != always_allowed;
                    let time = factor.map(|factor| factor * instance.time(request, edge));
                    Some((edge, if is_forbidden { f64::INFINITY } else { time? }))
                };
                (0..edges).filter_map(time).collect()
            };
            let rows: Vec<_> = (0..requests).map(row).collect();
            instance = instance.with_times(rows)?;
        }
        instance.with_transfer_energy(self.transfer_energy.unwrap_or(0.0))
    }

    pub(super) fn check_optional_fields(&self) -> Result<()> {
        const LARGEST: f64 = 1e20;
        let ranges = [
            ("work", self.work),
            ("deadline", self.deadline),
            ("deadline_per_work", self.deadline_per_work),
            ("weight", self.weight),
            ("times", self.times),
            ("power", self.power),
        ];
        let mut all: Vec<_> =
            ranges.iter().filter_map(|(key, range)| Some((key.to_string(), (*range)?, 0.0))).collect();
        for (key, ranges) in [("attributes", &self.attributes), ("edge_attributes", &self.edge_attributes)] {
            require!(!ranges.contains_key(""), "{key}: one has no name; give it one");
            all.extend(ranges.iter().map(|(name, range)| (format!("{key}.{name}"), *range, -LARGEST)));
        }
        for (key, [low, high], least) in all {
            require!(
                least <= low && low <= high && high <= LARGEST,
                "{key}: [{low}, {high}] is not a range; give {least} <= low <= high <= {LARGEST:e}"
            );
        }
        require!(
            self.forbidden.is_none_or(|share| (0.0..=1.0).contains(&share)),
            "forbidden: give a share from 0 to 1"
        );
        if self.times.is_some() || self.forbidden.is_some() {
            let pairs = self.scale.edges() * self.scale.requests();
            crate::limits::check_count(pairs, crate::limits::TIMES, "`times`", "give a smaller scale")?;
        }
        check_amount(self.transfer_energy.unwrap_or(0.0)).at("transfer_energy")
    }
}

fn draw_each(ranges: &BTreeMap<String, [f64; 2]>, rng: &mut Rng) -> Attributes {
    ranges.iter().map(|(name, range)| (name.as_str(), rng.between(*range))).collect()
}
