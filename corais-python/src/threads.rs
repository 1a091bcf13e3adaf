//! Work on all cores, without the GIL, that Ctrl-C can stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use corais_core::{Error, Result};
use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::Outcome;

/// The threads of this process. A forked child has none of its parent's, so it gets a pool of its own.
pub fn pool() -> Result<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = known.filter(|(process, _)| *process == std::process::id()) {
        return Ok(pool);
    }
    let pool = &*Box::leak(Box::new(ThreadPoolBuilder::new().build().map_err(Error::failed)?));
    *known = Some((std::process::id(), pool));
    Ok(pool)
}

/// Does `count` short jobs, each of about `size` operations, and looks for signals between groups of them.
pub fn each_short<T: Send>(
    py: Python,
    count: usize,
    size: usize,
    job: impl Fn(usize) -> Result<T> + Sync,
) -> Outcome<Vec<T>> {
    const OPERATIONS_A_GROUP: usize = 4_000_000;
    let pool = pool()?;
    let group = (OPERATIONS_A_GROUP / size.max(1)).max(pool.current_num_threads());
    let job = |index: usize| Error::catching(|| job(index));
    let mut results = Vec::new();
    for first in (0..count).step_by(group) {
        let jobs = first..count.min(first + group);
        // They are collected in order first, so that the error is that of the first job to have one.
        let done: Vec<Result<T>> = match count {
            1 => vec![py.detach(|| job(0))],
            _ => py.detach(|| pool.install(|| jobs.into_par_iter().map(&job).collect())),
        };
        for result in done {
            results.push(result?);
        }
        py.check_signals()?;
    }
    Ok(results)
}

/// Does `count` jobs that may each take long. After Ctrl-C no more begin, and those under way end in the background.
pub fn each_long<T: Send + 'static>(
    py: Python,
    count: usize,
    job: impl Fn(usize) -> Result<T> + Send + Sync + 'static,
) -> Outcome<Vec<T>> {
    struct StopOnDrop(Arc<AtomicBool>);
    impl Drop for StopOnDrop {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let stop = StopOnDrop(Arc::default());
    let shared = Arc::new((job, AtomicUsize::new(0)));
    let (sender, mut receiver) = channel();
    for _ in 0..count.min(pool()?.current_num_threads()) {
        let (shared, is_stopped, sender) = (shared.clone(), stop.0.clone(), sender.clone());
        let work = move || {
            let (job, next) = &*shared;
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|index| *index < count && !is_stopped.load(Ordering::Relaxed)) {
                _ = sender.send((index, Error::catching(|| job(index))));
            }
        };
        std::thread::Builder::new().spawn(work).map_err(Error::failed)?;
    }
    drop(sender);

    let mut results = Vec::new();
    while results.len() < count {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(Duration::from_millis(50))) {
            Ok((index, result)) => results.push((index, result?)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(error) => return Err(Error::failed(error).into()),
        }
        py.check_signals()?;
    }
    results.sort_by_key(|(index, _)| *index);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

/// The same for one job.
pub fn long<T: Send + 'static>(py: Python, job: impl Fn() -> Result<T> + Send + Sync + 'static) -> Outcome<T> {
    Ok(each_long(py, 1, move |_| job())?.remove(0))
}
