//! Results on stdout, progress on stderr, and the signals that ask a run to stop.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use corais_bench::parts::Report;
use corais_core::{Error, Result};
use corais_lab::Monitor;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

/// Prints a result. When the reader has gone, as `head` does, the process ends quietly.
pub(crate) fn show(text: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => std::process::exit(0),
        written => written.map_err(Error::writing(Path::new("standard output"))),
    }
}

/// Prints a report's tables, and where it was written.
pub(crate) fn show_report(report: &Report, out: &Path) -> Result<()> {
    note(format!("report: {}", out.join("report.html").display()));
    show(report.to_markdown())
}

pub(crate) fn note(text: impl Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

/// Says each warning once, however many points of a sweep share it.
pub(crate) fn warn(text: impl Display) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if SAID.lock().is_ok_and(|mut said| said.insert(text.to_string())) {
        note(format!("warning: {text}"));
    }
}

/// Set by Ctrl-C or SIGTERM. A second Ctrl-C ends the process at once.
pub(crate) fn stop_flag() -> Arc<AtomicBool> {
    static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    let register = || {
        let stop = Arc::<AtomicBool>::default();
        let pressed = Arc::<AtomicBool>::default();
        // Without a handler the signal still stops the run, which then resumes from its last save.
        signal_hook::flag::register_conditional_shutdown(SIGINT, 130, pressed.clone()).ok();
        for (signal, flag) in [(SIGINT, &pressed), (SIGINT, &stop), (SIGTERM, &stop)] {
            signal_hook::flag::register(signal, flag.clone()).ok();
        }
        stop
    };
    FLAG.get_or_init(register).clone()
}

/// A bar on a terminal; elsewhere a line now and then.
pub(crate) struct Console {
    bar: ProgressBar,
    last_line: Instant,
    started: bool,
}

impl Console {
    pub fn new() -> Self {
        let template = "{bar:24} {pos}/{len}, {eta} left  {wide_msg}";
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { bar: ProgressBar::new(0).with_style(style), last_line: Instant::now(), started: false }
    }
}

impl Monitor for Console {
    fn progress(&mut self, done: u64, total: u64, task: &str) {
        // A sweep goes from one task to the next.
        self.started &= done >= self.bar.position();
        self.bar.set_length(total);
        self.bar.set_position(done);
        if self.bar.message() != task {
            self.bar.set_message(task.to_owned());
        }
        // A resumed run starts far along, which says nothing of its speed.
        if !std::mem::replace(&mut self.started, true) {
            self.bar.reset_eta();
        }
        if self.bar.is_hidden() && self.last_line.elapsed() > Duration::from_secs(10) {
            note(format!("{done}/{total}, {} left  {task}", HumanDuration(self.bar.eta())));
            self.last_line = Instant::now();
        }
    }

    fn note(&mut self, text: &str) {
        self.bar.suspend(|| note(text));
    }

    fn warn(&mut self, text: &str) {
        self.bar.suspend(|| warn(text));
    }

    fn stop_flag(&self) -> Arc<AtomicBool> {
        stop_flag()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
