//! A simulation as episodes, in which another program places each request.

mod batch;
mod bounds;
mod costs;
mod environment;
mod episode;
mod lines;
mod observation;
mod prices;
mod replayed;
mod settings;
mod simulated;
mod state;

pub use environment::StreamEnvironment;
pub use lines::Episodes;
pub use state::StateFormat;
