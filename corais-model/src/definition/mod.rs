//! What a network is: the trait that it implements, what it is given, and where its weights come from.

pub mod architecture;
pub mod autoregressive;
pub mod batch;
pub mod layout;
pub mod network;
pub mod parameters;
