//! Running a network on a back end: forward for a decision, and also backward for a gradient.

pub mod gradient;
pub mod inference;
pub mod scheduler;
