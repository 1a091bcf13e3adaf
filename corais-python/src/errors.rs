//! Our errors and warnings as Python's.

use std::collections::HashSet;

use corais_core::Error;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// An error of either side, so that `?` takes both.
pub struct Raised(PyErr);

pub type Outcome<T> = Result<T, Raised>;

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        Self(match error {
            Error::Input(message) => PyValueError::new_err(message),
            other => PyRuntimeError::new_err(other.to_string()),
        })
    }
}

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> Self {
        raised.0
    }
}

/// Gives each distinct warning once, at the user's own line.
pub fn warn(py: Python, warnings: impl IntoIterator<Item = String>) -> Outcome<()> {
    let mut seen = HashSet::new();
    for warning in warnings.into_iter().filter(|warning| seen.insert(warning.clone())) {
        py.import("corais._convert")?.call_method1("warn", (warning,))?;
    }
    Ok(())
}
