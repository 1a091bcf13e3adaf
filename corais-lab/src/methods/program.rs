//! A program that answers lines with lines, and cannot outlive this process.

use std::io::{BufRead, BufReader, PipeReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{JoinHandle, sleep, spawn};
use std::time::{Duration, Instant};

use corais_core::{Error, Result};

const LONGEST_ANSWER: u64 = 256 << 20;
const KEPT_STDERR: usize = 2000;
const MOMENT: Duration = Duration::from_millis(2);

pub(crate) struct Program {
    child: Child,
    /// Kills the program's whole process group when its stdin closes, as it does however this process ends.
    guard: Option<Child>,
    questions: Option<Sender<String>>,
    answers: Receiver<String>,
    /// Our copy of the program's end of its stdin, until it has read from it.
    unread: Option<PipeReader>,
    has_been_asked: bool,
    stderr: (Arc<Mutex<Vec<u8>>>, JoinHandle<()>),
}

/// Whether it came true in time.
fn wait_until(limit: Duration, mut holds: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !holds() {
        if start.elapsed() > limit {
            return false;
        }
        sleep(MOMENT);
    }
    true
}

impl Program {
    pub fn start(words: &[String]) -> Result<Self> {
        let mut command = Command::new(&words[0]);
        let (reader, mut writer) = std::io::pipe().map_err(Error::failed)?;
        // The first question's first byte goes ahead: once it is taken, the program has started up.
        writer.write_all(b"{").map_err(Error::failed)?;
        command.args(&words[1..]).stdin(reader.try_clone().map_err(Error::failed)?);
        // Python would otherwise hold its answers back, unless it flushes them.
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).env("PYTHONUNBUFFERED", "1").env_remove("CORAIS_TOKEN");
        let mut guard = guard(&mut command).map_err(Error::failed)?;
        let mut child = command.spawn().map_err(|error| {
            guard.iter_mut().for_each(|guard| drop(guard.wait()));
            Error::input(format!("cannot start `{}`: {error}; check its name. No shell reads the command", words[0]))
        })?;

        let (questions, to_write) = channel::<String>();
        let (read, answers) = sync_channel(1);
        spawn(move || to_write.iter().try_for_each(|line| writer.write_all(line.as_bytes())));
        let stdout = child.stdout.take();
        let stderr = child.stderr.take();
        let tail = Arc::<Mutex<Vec<u8>>>::default();
        spawn(move || {
            let mut stdout = BufReader::new(stdout?);
            loop {
                let mut line = Vec::new();
                stdout.by_ref().take(LONGEST_ANSWER).read_until(b'\n', &mut line).ok().filter(|count| *count > 0)?;
                if !line.trim_ascii().is_empty()
                    && read.send(String::from_utf8_lossy(line.trim_ascii()).into_owned()).is_err()
                {
                    return Some(());
                }
            }
        });
        let kept = tail.clone();
        let listener = spawn(move || {
            let mut stderr = stderr;
            let mut buffer = [0; 4096];
            while let Some(Ok(count @ 1..)) = stderr.as_mut().map(|stderr| stderr.read(&mut buffer)) {
                let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
                kept.extend(&buffer[..count]);
                let excess = kept.len().saturating_sub(KEPT_STDERR);
                kept.drain(..excess);
            }
        });
        let questions = Some(questions);
        let unread = Some(reader);
        Ok(Self { child, guard, questions, answers, unread, has_been_asked: false, stderr: (tail, listener) })
    }

    /// Waits until it reads its stdin, or has ended.
    pub fn await_reading(&mut self, patience: Duration) -> Result<()> {
        let Some(pipe) = self.unread.take() else { return Ok(()) };
        match wait_until(patience, || !holds_bytes(&pipe) || !matches!(self.child.try_wait(), Ok(None))) {
            true => Ok(()),
            false => Err(too_slow("read nothing", patience)),
        }
    }

    /// The line must be a JSON object.
    pub fn ask(&mut self, mut line: String, patience: Duration) -> Result<String> {
        if self.has_been_asked
            && let Ok(extra) = self.answers.try_recv()
        {
            return Err(Error::failed(format!(
                "printed a second line for one instance, `{extra:.200}`; send logs to stderr"
            )));
        }
        if !std::mem::replace(&mut self.has_been_asked, true) {
            line.remove(0);
        }
        self.questions.iter().for_each(|questions| drop(questions.send(format!("{line}\n"))));
        let start = Instant::now();
        let mut has_ended = false;
        // Its stdout stays open after a crash if it has children, so that alone would not tell.
        loop {
            match self.answers.recv_timeout(Duration::from_millis(100)) {
                Ok(answer) => return Ok(answer),
                Err(RecvTimeoutError::Timeout) if start.elapsed() > patience => {
                    return Err(too_slow("gave no answer", patience));
                }
                Err(RecvTimeoutError::Timeout) if !has_ended => has_ended = !matches!(self.child.try_wait(), Ok(None)),
                Err(_) => break,
            }
        }
        self.await_end();
        Err(Error::failed(match self.child.try_wait() {
            Ok(Some(status)) => {
                format!("ended without an answer ({status}); it must answer each line until its stdin closes")
            }
            _ => "closed its stdout without an answer".to_owned(),
        }))
    }

    fn await_end(&mut self) {
        wait_until(Duration::from_secs(1), || !matches!(self.child.try_wait(), Ok(None)));
    }

    fn kill(&mut self) {
        self.guard.iter_mut().for_each(|guard| drop(guard.wait()));
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }

    /// Ends it, and says how its stderr ended.
    pub fn last_words(mut self) -> String {
        self.kill();
        wait_until(Duration::from_secs(1), || self.stderr.1.is_finished());
        let tail = self.stderr.0.lock().unwrap_or_else(PoisonError::into_inner);
        match String::from_utf8_lossy(&tail)
            .replace(|letter: char| letter.is_control() && letter != '\n', " ")
            .trim_end()
        {
            "" => "Its stderr is empty".to_owned(),
            text => format!("The end of its stderr:\n{text}"),
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // It may tidy up when its stdin closes, unless all that it has read is half a line.
        if self.has_been_asked {
            self.questions = None;
            self.await_end();
        }
        self.kill();
    }
}

fn too_slow(failure: &str, patience: Duration) -> Error {
    Error::failed(format!(
        "{failure} in {} s; have it flush each answer, or raise --external-timeout",
        patience.as_secs_f64()
    ))
}

/// Starts the guard, and has `command` join its process group.
#[cfg(unix)]
fn guard(command: &mut Command) -> std::io::Result<Option<Child>> {
    use std::os::unix::process::CommandExt;
    let mut guard = Command::new("/bin/sh");
    guard
        .args(["-c", "trap '' TERM; read line; kill -9 0"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let guard = guard.process_group(0).spawn()?;
    command.process_group(guard.id() as i32);
    Ok(Some(guard))
}

#[cfg(not(unix))]
fn guard(_: &mut Command) -> std::io::Result<Option<Child>> {
    Ok(None)
}

#[cfg(unix)]
fn holds_bytes(pipe: &PipeReader) -> bool {
    let mut watch = libc::pollfd { fd: std::os::fd::AsRawFd::as_raw_fd(pipe), events: libc::POLLIN, revents: 0 };
    // SAFETY: `watch` is one valid entry, and its pipe is open.
    unsafe { libc::poll(&raw mut watch, 1, 0) != 0 }
}

#[cfg(not(unix))]
fn holds_bytes(_: &PipeReader) -> bool {
    false
}
