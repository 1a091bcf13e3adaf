//! From a name or a file, with the changes on top of it, to a config.

mod cases;
mod layers;
mod open;
mod schema;
mod shipped;

pub(crate) use cases::cases_of;
pub(crate) use layers::Replaced;
pub use open::{Kind, Settings};
pub use schema::schema;
pub use shipped::Shipped;
