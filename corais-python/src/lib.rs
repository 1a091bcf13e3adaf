//! The native half of the Python package. It converts values, and corais-core and corais-edge do the work.
//!
//! The classes that users see are in `python/corais/`, and `_native.pyi` there has the types of these.

mod episodes;
mod errors;
mod fields;
mod instances;
mod settings;
mod threads;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::episodes::{Environment, Episodes, dispatch};
    #[pymodule_export]
    use crate::instances::Instances;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
