//! The largest inputs that are accepted. Each is checked before memory is set aside for it.

use crate::{Result, require};

/// Bytes in one input file.
pub const FILE_BYTES: u64 = 1 << 30;
/// Depth of nesting in YAML. JSON stops at 128.
pub const NESTING: usize = 32;
/// Edges in an instance, inside and outside the region together.
pub const EDGES: usize = 100_000;
/// Requests in an instance.
pub const REQUESTS: usize = 1_000_000;
/// Requests times edges of the region.
pub const PAIRS: usize = 2_000_000_000;
/// Edges of the region, times the requests that have `times`.
pub const TIMES: usize = 50_000_000;
/// Degree of a compute polynomial.
pub const DEGREE: usize = 16;
/// Generated backlog requests in one queue.
pub const BACKLOG: usize = 10_000;
/// `K` in a best-of-K method.
pub const SAMPLES: usize = 10_000_000;
/// The size of any number in an instance, and of any time that follows from it.
pub const MAGNITUDE: f64 = 1e100;
/// Requests times edges in a MILP.
pub const MILP_PAIRS: usize = 2_000_000;
/// Edges with measured distances.
pub const MATRIX: usize = 5000;
/// Rows in a table, such as a trace.
pub const ROWS: usize = 20_000_000;

/// Refuses a count of `things` that is over `limit`; `fix` says what to do instead.
pub(crate) fn check_count(count: usize, limit: usize, things: &str, fix: &str) -> Result<()> {
    require!(count <= limit, "{count} {things} are over the limit of {limit}; {fix}");
    Ok(())
}

pub(crate) fn check_size(sites: usize, edges: usize, requests: usize) -> Result<()> {
    check_count(sites, EDGES, "edges", "split the region")?;
    check_count(requests, REQUESTS, "requests", "schedule them in rounds")?;
    check_count(edges * requests, PAIRS, "pairs of a request and an edge", "schedule the requests in rounds")
}

/// Refuses a number that is negative, not finite or over [`MAGNITUDE`].
#[doc(hidden)]
pub fn check_amount(value: f64) -> Result<()> {
    require!(value.is_finite(), "{value} is not finite; give an ordinary number");
    require!(value >= 0.0, "{value} is negative; give 0 or more");
    require!(value <= MAGNITUDE, "{value:e} is over the limit of {:e}; use larger units", MAGNITUDE);
    Ok(())
}
