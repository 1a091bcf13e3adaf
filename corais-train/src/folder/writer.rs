//! Writes a run's files in the order in which they were asked for, perhaps while training goes on.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use corais_core::{Error, Result};

type Job = Box<dyn FnOnce(&Path) -> Result<()> + Send>;

/// Dropping it waits for what is still being written, so the folder's lock must outlive it.
pub(crate) struct Writer {
    out: PathBuf,
    /// The thread stops at the first job that fails, and returns that error.
    background: Option<(SyncSender<Job>, JoinHandle<Result<()>>)>,
}

impl Writer {
    pub fn new(out: &Path, in_background: bool) -> Self {
        let background = in_background.then(|| {
            // One job may wait while another is written. A slower disk holds training up, and fills no memory.
            let (sender, jobs) = sync_channel::<Job>(1);
            let out = out.to_owned();
            (sender, std::thread::spawn(move || jobs.into_iter().try_for_each(|job| job(&out))))
        });
        Self { out: out.to_owned(), background }
    }

    /// The job gets the run's folder. In the background, its error comes from a later call.
    pub fn write(&mut self, job: impl FnOnce(&Path) -> Result<()> + Send + 'static) -> Result<()> {
        match &self.background {
            Some((sender, _)) => sender.send(Box::new(job)).or_else(|_| self.finish()),
            None => job(&self.out),
        }
    }

    /// Gives the error of a job that has failed, and does not wait.
    pub fn check(&mut self) -> Result<()> {
        if self.background.as_ref().is_some_and(|(_, thread)| thread.is_finished()) { self.finish() } else { Ok(()) }
    }

    /// Waits until everything is written.
    pub fn finish(&mut self) -> Result<()> {
        let Some((sender, thread)) = self.background.take() else { return Ok(()) };
        drop(sender);
        thread.join().unwrap_or_else(|_| Err(Error::failed("the thread that writes the run's files panicked")))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // A run that ends in an error of its own reports that one.
        _ = self.finish();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn background_jobs_keep_their_order_and_none_follows_one_that_failed() {
        let mut writer = Writer::new(Path::new("run"), true);
        let ((release, gate), (done, order)) = (channel::<()>(), channel());
        // This job can end only after `write` has returned.
        writer.write(move |_| gate.recv().map_err(Error::failed)).unwrap();
        release.send(()).unwrap();
        let written = (0..6).try_for_each(|job| {
            let done = done.clone();
            writer.write(
                move |_| if job == 2 { Err(Error::failed("disk full")) } else { done.send(job).map_err(Error::failed) },
            )
        });
        assert!(written.and_then(|()| writer.finish()).unwrap_err().to_string().contains("disk full"));
        assert_eq!(order.try_iter().collect::<Vec<_>>(), [0, 1]);
    }
}
