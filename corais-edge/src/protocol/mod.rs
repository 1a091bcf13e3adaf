//! The protocol as two state machines. Each takes events with their time, and returns effects.
//!
//! The paper's steps: (1) a client submits a request to its source edge, which (2) makes a brief.
//! (3) The scheduler polls its edges for their states and briefs, (4) decides, and (5) tells each
//! source and executing edge. (6) The request runs at its source, or its data travels and it runs
//! there. (7) The result goes to the predicted edge, and (8) from there to the client.

mod address_book;
mod edge;
mod ledger;
mod message;
mod problem;
mod region;
mod scheduler;
mod service;
#[cfg(test)]
mod tests;

pub(crate) use edge::{EdgeEffect, EdgeNode, EdgeSetup, Refusal};
pub(crate) use message::*;
pub use problem::checked_assignment;
pub(crate) use problem::{Problem, Solution};
pub(crate) use scheduler::{SchedulerEffect, SchedulerNode, SchedulerSetup};
