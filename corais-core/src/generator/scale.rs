//! The size of a generated instance.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limits::check_size;
use crate::{Error, Result, invalid, require};

/// The paper's (N, Q, Z): edges in all, edges in the control region, and requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "[usize; 3]")]
pub struct Scale([usize; 3]);

impl Scale {
    /// Checks the three counts.
    pub fn new(sites: usize, edges: usize, requests: usize) -> Result<Self> {
        require!(
            (1..=sites).contains(&edges),
            "a scale is N,Q,Z with 1 <= Q <= N, as in 10,5,100; got {sites},{edges},{requests}"
        );
        check_size(sites, edges, requests)?;
        Ok(Self([sites, edges, requests]))
    }

    /// Edges in the whole system (N).
    pub fn sites(self) -> usize {
        self.0[0]
    }

    /// Edges in the control region (Q).
    pub fn edges(self) -> usize {
        self.0[1]
    }

    /// Requests (Z).
    pub fn requests(self) -> usize {
        self.0[2]
    }
}

impl Default for Scale {
    fn default() -> Self {
        Self([10, 5, 100])
    }
}

impl TryFrom<[usize; 3]> for Scale {
    type Error = Error;

    fn try_from([sites, edges, requests]: [usize; 3]) -> Result<Self> {
        Self::new(sites, edges, requests)
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let counts: Option<Vec<usize>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
        match counts.as_deref() {
            Some(&[sites, edges, requests]) => Self::new(sites, edges, requests),
            _ => Err(invalid!("`{text}` is not a scale; give three whole numbers N,Q,Z, as in 10,5,100")),
        }
    }
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {}, {})", self.sites(), self.edges(), self.requests())
    }
}
