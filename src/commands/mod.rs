//! Each command parses its flags, calls the libraries and shows the result.

pub(crate) mod check;
pub(crate) mod env;
pub(crate) mod fit;
pub(crate) mod generate;
pub(crate) mod init;
mod init_crate;
pub(crate) mod list;
pub(crate) mod milp;
pub(crate) mod report;
pub(crate) mod run;
pub(crate) mod schema;
pub(crate) mod serve;
pub(crate) mod solve;
pub(crate) mod sweep;
pub(crate) mod train;
