//! Every method that can be named: the classical ones, the networks, and other programs.

mod answer;
mod catalogue;
mod external;
mod program;

pub use catalogue::Catalogue;
pub(crate) use catalogue::{control_of, model_file};
pub use external::External;
