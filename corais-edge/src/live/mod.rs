//! The live servers: they drive the protocol with HTTP and the real clock.

mod client;
mod config;
mod edge;
mod edge_routes;
mod links;
mod replica;
mod scheduler;
mod server;

pub use client::Client;
pub use config::{EdgeConfig, SchedulerConfig};
pub use server::Listening;
