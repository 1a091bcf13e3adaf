//! The hash by which stored results recognise an instance.

use crate::io::sha256;
use crate::{Instance, Need};

impl Instance {
    /// A hash of every number that a metric can read. Ids, its name and its objective do not count.
    pub fn hash(&self) -> String {
        let mut numbers = vec![self.transfer_cost(), self.edges().len() as f64, self.outside().len() as f64];
        numbers.extend(self.positions().as_flattened());
        for edge in self.edges() {
            numbers.extend([edge.replicas.into(), edge.compute.coefficients().len() as f64]);
            numbers.extend(edge.compute.coefficients());
            numbers.extend(edge.workload.values());
        }
        for request in self.requests() {
            numbers.extend([request.source as f64, request.destination as f64, request.input, request.output]);
        }
        let measured = if self.map().is_flat() { 0 } else { self.positions().len() };
        for (edge, site) in (0..self.edges().len()).flat_map(|edge| (0..measured).map(move |site| (edge, site))) {
            numbers.extend([self.distance(edge, site), self.distance(site, edge)]);
        }
        let mut bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        self.add_optional_fields(&mut bytes);
        sha256(&bytes)[..24].to_owned()
    }

    /// Only the fields that are given add bytes, so an instance without any keeps the hash that it always had.
    fn add_optional_fields(&self, bytes: &mut Vec<u8>) {
        let mut add = |field: &str, name: &str, [first, second]: [usize; 2], value: Option<f64>| {
            if let Some(value) = value {
                bytes.extend(field.bytes().chain([0]).chain(name.bytes()));
                bytes.extend([first as f64, second as f64, value].map(f64::to_le_bytes).as_flattened());
            }
        };
        let unless_zero = |value: f64| (value != 0.0).then_some(value);
        add("transfer_energy", "", [0, 0], unless_zero(self.transfer_energy()));
        for (index, edge) in self.edges().iter().enumerate() {
            add("power", "", [index, 0], unless_zero(edge.power));
            edge.attributes.iter().for_each(|(name, value)| add("edge", name, [index, 0], Some(value)));
        }
        let timed_edges = if self.has_times() { self.edges().len() } else { 0 };
        for (index, request) in self.requests().iter().enumerate() {
            Need::ALL.iter().for_each(|need| add(need.name(), "", [index, 0], request.needs.get(*need)));
            self.attributes(index).iter().for_each(|(name, value)| add("request", name, [index, 0], Some(value)));
            (0..timed_edges).for_each(|edge| add("times", "", [index, edge], self.given_time(index, edge)));
        }
    }
}
