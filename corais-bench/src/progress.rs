//! What a long job says of itself.

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// Decisions made.
    pub done: usize,
    /// Decisions in all.
    pub total: usize,
    /// What is being done now.
    pub task: &'a str,
}
