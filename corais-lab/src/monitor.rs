//! How a job tells of itself. Libraries don't print.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use corais_bench::Progress;

pub trait Monitor {
    fn progress(&mut self, done: u64, total: u64, task: &str);

    fn note(&mut self, text: &str);

    /// Something is wrong, and the job goes on.
    fn warn(&mut self, text: &str);

    /// Set when the job should save and stop.
    fn stop_flag(&self) -> Arc<AtomicBool>;

    fn advance(&mut self, at: Progress) {
        self.progress(at.done as u64, at.total as u64, at.task);
    }

    fn warn_all(&mut self, texts: &[String]) {
        texts.iter().for_each(|text| self.warn(text));
    }
}
