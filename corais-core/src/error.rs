//! The one error type of the project.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A result with this project's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error. The variant says whether the user's input or the run is at fault.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input or the usage is wrong. The text gives the place, the cause and the fix.
    #[error("{0}")]
    Input(String),
    /// A file could not be written.
    #[error("cannot write {}: {source}. Check the free space and permissions; earlier files are unchanged", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The input was fine, and the work failed.
    #[error("{0}")]
    Failed(String),
    /// A method in another program broke down. Nothing falls back from this in silence.
    #[error("{0}")]
    Program(String),
    /// The run was asked to stop, and has saved its work.
    #[error("{what}; {advice}")]
    #[non_exhaustive]
    Interrupted {
        /// That it was interrupted, and how far it had come.
        what: String,
        /// How to go on.
        advice: &'static str,
    },
}

impl Error {
    /// An [`Error::Input`].
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    /// An [`Error::Failed`].
    pub fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    /// An [`Error::Interrupted`] of a run that `--resume` continues.
    #[doc(hidden)]
    pub fn interrupted(what: impl Display) -> Self {
        Self::Interrupted { what: what.to_string(), advice: "run the same command with --resume to continue" }
    }

    /// Gives an interruption other advice on how to go on.
    #[doc(hidden)]
    #[must_use]
    pub fn continued_by(self, advice: &'static str) -> Self {
        if let Self::Interrupted { what, .. } = self { Self::Interrupted { what, advice } } else { self }
    }

    /// Makes an [`Error::Write`] for `path`, in the form that `map_err` takes.
    pub fn writing(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |source| Self::Write { path: path.to_owned(), source }
    }

    /// Does work that may call a user's own code, and turns a panic into an error with its message.
    #[doc(hidden)]
    pub fn catching<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
            Err(Self::failed(format!("it panicked: {}", message.unwrap_or("there is no message"))))
        })
    }

    /// Puts a file name, a line or a key in front of the message.
    #[must_use]
    pub fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            Self::Failed(message) => Self::Failed(format!("{place}: {message}")),
            Self::Program(message) => Self::Program(format!("{place}: {message}")),
            Self::Interrupted { what, advice } => Self::Interrupted { what: format!("{place}: {what}"), advice },
            other => other,
        }
    }
}

/// [`Error::at`] for a result.
pub(crate) trait At {
    fn at(self, place: impl Display) -> Self;
}

impl<T> At for Result<T> {
    fn at(self, place: impl Display) -> Self {
        self.map_err(|error| error.at(place))
    }
}

/// An [`Error::Input`] with the formatted message.
macro_rules! invalid {
    ($($message:tt)+) => { $crate::Error::Input(format!($($message)+)) };
}
pub(crate) use invalid;

/// Returns an [`Error::Input`] with the formatted message unless the condition holds.
#[doc(hidden)]
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Input(format!($($message)+)));
        }
    };
}
