//! Running a network on a back end: forward for a decision, and also backward for a gradient.

pub mod autoregressive;
pub mod gradient;
pub mod inference;
pub mod loss;
pub mod scheduler;
