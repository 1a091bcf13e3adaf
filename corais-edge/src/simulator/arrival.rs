//! One request of a simulation.

use std::sync::Arc;

use corais_core::{Attributes, Need, Needs};

use crate::protocol::Demand;

/// A request as its client submits it.
#[derive(Clone, Debug)]
pub struct Arrival {
    /// When.
    pub time: f64,
    /// Its source edge, by index.
    pub source: usize,
    /// Its predicted edge.
    pub destination: usize,
    /// Its service, by index.
    pub service: usize,
    /// The sizes of its input and of its result.
    pub sizes: [f64; 2],
    /// Its optional fields. They are kept apart, so that a long stream without any stays small.
    pub fields: Option<Arc<Fields>>,
}

/// The optional fields of an [`Arrival`].
#[derive(Clone, Debug, Default)]
pub struct Fields {
    pub(super) needs: Needs,
    pub(super) attributes: Attributes,
    pub(super) true_work: Option<f64>,
}

impl Arrival {
    /// Its work, deadline and weight.
    pub fn needs(&self) -> Needs {
        self.fields.as_ref().map(|fields| fields.needs).unwrap_or_default()
    }

    /// The user's own numbers.
    pub fn attributes(&self) -> &Attributes {
        self.fields.as_ref().map_or(Attributes::NONE, |fields| &fields.attributes)
    }

    /// The work that methods see.
    pub fn work(&self) -> f64 {
        self.needs().get(Need::Work).unwrap_or(self.sizes[0])
    }

    /// The work that really decides its computing time.
    pub fn true_work(&self) -> f64 {
        self.fields.as_ref().and_then(|fields| fields.true_work).unwrap_or_else(|| self.work())
    }

    /// What its client tells the system.
    pub(crate) fn demand(&self) -> Demand {
        Demand { sizes: self.sizes, needs: self.needs(), attributes: self.attributes().clone() }
    }
}
