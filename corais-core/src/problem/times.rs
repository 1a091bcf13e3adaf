//! Computing times that are given for single pairs of a request and an edge, as for unrelated machines.

use std::sync::Arc;

use crate::limits::{TIMES, check_amount, check_count};
use crate::{At, Instance, Result, require};

/// A request's time on one replica of each edge. Infinity forbids the edge, and `None` leaves the time to the
/// edge's compute function.
pub type TimeRow = Arc<[Option<f64>]>;

/// The times of an instance. Both lists are empty if no request has any.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Times {
    /// For each request, its row if it has one.
    pub rows: Vec<Option<TimeRow>>,
    /// Each edge's mean time over the requests that it may run.
    means: Vec<f64>,
}

impl Instance {
    /// Gives each request its own times on one replica, by the index of the edge. Infinity forbids an edge, and
    /// edges that are not listed keep their compute functions.
    pub fn with_times(self, times: impl IntoIterator<Item = Vec<(usize, f64)>>) -> Result<Self> {
        let edges = self.edges().len();
        let mut rows = Vec::new();
        let mut stored = 0;
        for (request, listed) in times.into_iter().enumerate() {
            stored += if listed.is_empty() { 0 } else { edges };
            check_count(stored, TIMES, "`times` for pairs of a request and an edge", "split the instance")?;
            rows.push(self.checked_row(&listed).at(format_args!("requests[{request}]"))?);
        }
        let requests = self.requests().len();
        require!(rows.len() == requests, "there are times for {} requests; give them for all {requests}", rows.len());
        Ok(self.with_time_rows(rows))
    }

    fn checked_row(&self, listed: &[(usize, f64)]) -> Result<Option<TimeRow>> {
        if listed.is_empty() {
            return Ok(None);
        }
        let mut row = vec![None; self.edges().len()];
        for &(edge, time) in listed {
            require!(edge < row.len(), "times: there is no edge {edge} in the region; choose one below {}", row.len());
            if time != f64::INFINITY {
                check_amount(time).at(format_args!("times.{}", self.id(edge)))?;
            }
            row[edge] = Some(time);
        }
        check_some_allowed(listed, row.len())?;
        Ok(Some(row.into()))
    }

    pub(super) fn with_time_rows(mut self, rows: Vec<Option<TimeRow>>) -> Self {
        self.times = Times::default();
        if rows.iter().any(Option::is_some) {
            self.times.rows = rows;
            let mean = |edge| finite_mean((0..self.requests().len()).map(|request| self.time(request, edge)));
            self.times.means = (0..self.edges().len()).map(mean).collect();
            // An edge that may run nothing counts as the slowest.
            let slowest = self.times.means.iter().copied().fold(0.0, f64::max);
            self.times.means.iter_mut().filter(|mean| mean.is_nan()).for_each(|mean| *mean = slowest);
        }
        self
    }

    /// Whether any request has times of its own.
    #[inline]
    pub fn has_times(&self) -> bool {
        !self.times.rows.is_empty()
    }

    /// The time that was given for a request on an edge, if any was.
    #[inline]
    pub(crate) fn given_time(&self, request: usize, edge: usize) -> Option<f64> {
        self.times.rows.get(request)?.as_ref()?[edge]
    }

    /// A request's computing time on one replica of an edge. It is infinite if the edge is forbidden.
    #[inline]
    pub fn time(&self, request: usize, edge: usize) -> f64 {
        self.times_of(request)(edge)
    }

    /// The same as a function of the edge, so that a loop over the edges looks the request up once.
    #[inline]
    pub(crate) fn times_of(&self, request: usize) -> impl Fn(usize) -> f64 {
        let row = self.times.rows.get(request).and_then(Option::as_deref);
        let (edges, work) = (self.edges(), self.requests()[request].work());
        move |edge| match row.and_then(|row| row[edge]) {
            Some(time) => time,
            None => edges[edge].compute.time(work),
        }
    }

    /// Whether a request may run on an edge.
    #[inline]
    pub fn allows(&self, request: usize, edge: usize) -> bool {
        self.given_time(request, edge) != Some(f64::INFINITY)
    }

    /// The edges that may run a request. There is at least one.
    #[inline]
    pub fn allowed_edges(&self, request: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.edges().len()).filter(move |edge| self.allows(request, *edge))
    }

    /// The edge `wanted` if it may run the request, and else the nearest edge that may.
    #[inline]
    pub fn nearest_allowed(&self, request: usize, wanted: usize) -> usize {
        if self.allows(request, wanted) {
            return wanted;
        }
        let by_distance = |a: &usize, b: &usize| self.distance(wanted, *a).total_cmp(&self.distance(wanted, *b));
        self.allowed_edges(request).min_by(by_distance).unwrap_or(wanted)
    }

    /// A uniformly random edge among those that may run a request.
    #[doc(hidden)]
    #[inline]
    pub fn random_edge(&self, request: usize, rng: &mut crate::Rng) -> usize {
        loop {
            let edge = rng.below(self.edges().len());
            if self.allows(request, edge) {
                return edge;
            }
        }
    }

    /// An edge's time for a typical request: the mean of the given times, or else its time for `mean_work`.
    #[doc(hidden)]
    #[inline]
    pub fn typical_time(&self, edge: usize, mean_work: f64) -> f64 {
        self.times.means.get(edge).copied().unwrap_or_else(|| self.edges()[edge].compute.time(mean_work))
    }

    /// What requests are ranked by from large to small: their work, or with given times their mean time.
    #[doc(hidden)]
    pub fn sizes(&self) -> Vec<f64> {
        if !self.has_times() {
            return self.requests().iter().map(crate::Request::work).collect();
        }
        let mean_time = |request| finite_mean((0..self.edges().len()).map(|edge| self.time(request, edge)));
        (0..self.requests().len()).map(mean_time).collect()
    }
}

/// Refuses the times of a request that none of so many edges may run.
pub(crate) fn check_some_allowed(listed: &[(usize, f64)], edges: usize) -> Result<()> {
    require!(
        listed.iter().filter(|(_, time)| *time == f64::INFINITY).count() < edges,
        "times: every edge is forbidden, so no edge may run the request; allow one, or remove the request"
    );
    Ok(())
}

/// NaN if no value is finite.
fn finite_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| value.is_finite()).fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
    sum / count
}
