//! A simulation as episodes, in which another program places each request.

mod batch;
mod costs;
mod episode;
mod lines;
mod observation;
mod settings;
mod state;

pub use lines::Episodes;
pub use state::StateFormat;
