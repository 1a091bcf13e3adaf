//! A model, and the file that holds it.

pub mod model;
pub mod tensor_file;
pub mod training_range;
