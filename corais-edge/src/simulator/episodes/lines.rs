//! The lines of JSON that `corais env` reads and writes.

use std::io::{BufRead, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use corais_core::io::{check_version, parse_json};
use corais_core::{Error, Result, require};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::episode::Episode;
use super::observation::Columns;
use super::settings::{for_episodes, unserved};
use super::state::{Answer, State, StateFormat};
use crate::simulator::config::Simulation;
use crate::simulator::world::World;

const VERSION: u32 = 1;
const LONGEST_LINE: usize = 1 << 20;
const MOST_EPISODES: usize = 4096;
/// In all episodes of one reset, each of which holds its own.
const MOST_REQUESTS: usize = 50_000_000;
/// Fewer episodes than this do not repay waking another thread.
const EPISODES_A_THREAD: usize = 4;
const USAGE: &str = r#"write {"reset": [seeds]} or {"step": [edges]}"#;

/// Each list has an entry for each episode, and null leaves one as it is.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object")]
struct Command {
    version: Option<u32>,
    reset: Option<Vec<Option<u64>>>,
    step: Option<Vec<Option<usize>>>,
}

#[derive(Serialize)]
struct Reply<'a> {
    episodes: Vec<&'a Option<State>>,
}

/// A command that has been checked, so that a bad line changes nothing.
enum Change {
    Reset(Vec<Option<Episode>>),
    Step(Vec<Option<usize>>),
}

/// Runs of one simulation, in which another program places the requests.
pub struct Episodes {
    config: Simulation,
    /// Their ids, which no seed changes.
    edges: Vec<String>,
    /// The requests of one episode. Only under a `duration` does that depend on the seed.
    usual_requests: usize,
    format: StateFormat,
    columns: Columns,
    running: Vec<Episode>,
    /// Those that have not been given yet.
    warnings: Vec<String>,
}

impl Episodes {
    /// Checks the settings.
    pub fn new(config: &Simulation, format: StateFormat) -> Result<Self> {
        for path in config.files() {
            require!(
                ["-", "/dev/stdin", "/dev/fd/0"].iter().all(|name| path.as_os_str() != *name),
                "{}: standard input brings the commands; give a file, or another pipe",
                path.display()
            );
        }
        let (config, mut warnings) = for_episodes(config, "--case")?;
        let world = World::new(&config)?;
        warnings.extend(world.warnings.iter().cloned());
        let usual_requests = world.arrivals.len();
        let columns = Columns::new(&world);
        let system = world.into_engine()?.system;
        warnings.extend(unserved(&system));
        let edges = system.edges.iter().map(|edge| edge.id.clone()).collect();
        Ok(Self { config, edges, usual_requests, format, columns, running: Vec::new(), warnings })
    }

    /// Writes a first line about itself, and then answers each line of `input` that is not blank. Bad lines get an
    /// error as their answer, and are an error of its own at the end.
    pub fn serve(mut self, input: &mut dyn BufRead, output: &mut dyn Write, warn: &mut dyn FnMut(&str)) -> Result<()> {
        let mut reply =
            json!({"version": VERSION, "edges": self.edges, "features": self.columns.names()}).to_string().into_bytes();
        let mut first_refusal = None;
        let mut number = 0;
        loop {
            self.warnings.drain(..).for_each(|warning| warn(&warning));
            reply.push(b'\n');
            match output.write_all(&reply).and_then(|()| output.flush()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                written => written.map_err(Error::writing(Path::new("standard output")))?,
            }
            let Some(line) =
                read_line(input, &mut number).map_err(|error| Error::failed(error).at("standard input"))?
            else {
                break;
            };
            reply = match self.check(&line) {
                Ok(change) => self.apply(change)?,
                Err(error) => {
                    let error = error.at(format!("standard input, line {number}"));
                    let reply = json!({"error": error.to_string()}).to_string().into_bytes();
                    first_refusal.get_or_insert(error);
                    reply
                }
            };
        }
        first_refusal.map_or(Ok(()), Err)
    }

    fn check(&self, line: &[u8]) -> Result<Change> {
        require!(line.len() <= LONGEST_LINE, "it is over the limit of {LONGEST_LINE} bytes; {USAGE}");
        let command: Command = parse_json(String::from_utf8_lossy(line).trim_start_matches('\u{feff}').trim_end())
            .map_err(|error| {
                let cause = error.to_string().replace(" at line 1 column", " at column");
                Error::input(format!("{}; {USAGE}", cause.replace("the file is empty or", "the line is")))
            })?;
        check_version(command.version.unwrap_or(VERSION), VERSION)?;
        match (command.reset, command.step) {
            (Some(seeds), None) => self.begin(&seeds).map(Change::Reset),
            (None, Some(edges)) => self.check_step(&edges).map(|()| Change::Step(edges)),
            _ => Err(Error::input(format!("a line has one command; {USAGE}"))),
        }
    }

    fn begin(&self, seeds: &[Option<u64>]) -> Result<Vec<Option<Episode>>> {
        require!((1..=MOST_EPISODES).contains(&seeds.len()), "reset: give 1 to {MOST_EPISODES} seeds");
        if let Some(index) = (self.running.len()..seeds.len()).find(|index| seeds[*index].is_none()) {
            return Err(Error::input(format!("reset[{index}]: this episode has not begun; give it a seed")));
        }
        let check_count = |requests: usize| {
            require!(
                requests <= MOST_REQUESTS,
                "the episodes are over the limit of {MOST_REQUESTS} requests; take fewer"
            );
            Ok(())
        };
        check_count(seeds.iter().flatten().count() * self.usual_requests).map_err(|error| error.at("reset"))?;
        let requests = AtomicUsize::new(0);
        let begin = |seed: u64| {
            check_count(requests.load(Ordering::Relaxed))?;
            let world = World::new(&self.config.with_seed(seed))?;
            let own = world.arrivals.len();
            check_count(requests.fetch_add(own, Ordering::Relaxed) + own)?;
            Episode::new(world, own)
        };
        let each = |(index, seed): (usize, &Option<u64>)| {
            seed.map(begin).transpose().map_err(|error| error.at(format!("reset[{index}]")))
        };
        // Collected in order first, so that the error is that of the first episode to have one.
        seeds.par_iter().enumerate().map(each).collect::<Vec<_>>().into_iter().collect()
    }

    fn check_step(&self, edges: &[Option<usize>]) -> Result<()> {
        let episodes = self.running.len();
        require!(episodes > 0, r#"step: no episode has begun; write {{"reset": [seeds]}} first"#);
        require!(edges.len() == episodes, "step: {} edges for {episodes} episodes; give one for each", edges.len());
        for (index, (edge, episode)) in edges.iter().zip(&self.running).enumerate() {
            let Some(edge) = *edge else { continue };
            require!(
                edge < self.edges.len(),
                "step[{index}]: there is no edge {edge}; give 0 to {}",
                self.edges.len() - 1
            );
            require!(!episode.is_done(), "step[{index}]: this episode is over; reset it, or give null");
        }
        Ok(())
    }

    fn apply(&mut self, change: Change) -> Result<Vec<u8>> {
        let (format, columns) = (self.format, &self.columns);
        let answers: Vec<Answer> = match change {
            Change::Reset(begun) => {
                let is_new: Vec<bool> = begun.iter().map(Option::is_some).collect();
                let mut earlier = std::mem::take(&mut self.running).into_iter();
                self.running = begun.into_iter().filter_map(|episode| episode.or(earlier.next())).collect();
                let answer = |(episode, is_new)| Answer::of(episode, is_new, None, format, columns);
                self.running.iter().zip(is_new).map(answer).collect::<Result<_>>()?
            }
            Change::Step(edges) => {
                let answer = |(episode, edge): (&mut Episode, Option<usize>)| {
                    let placement = edge.map(|edge| episode.step(edge)).transpose()?;
                    Answer::of(episode, placement.is_some(), placement, format, columns)
                };
                self.running
                    .par_iter_mut()
                    .zip(edges)
                    .with_min_len(EPISODES_A_THREAD)
                    .map(answer)
                    .collect::<Result<_>>()?
            }
        };
        if answers.iter().filter_map(|answer| answer.state.as_ref()).any(State::is_fallback) {
            self.warnings.push("a step chose an edge that is not `allowed`; such requests stay at their source".into());
        }
        let episodes = answers.iter().map(|answer| &answer.state).collect();
        let mut reply = serde_json::to_vec(&Reply { episodes }).map_err(Error::failed)?;
        if format.packed {
            reply.extend(b"\n\"");
            answers.iter().for_each(|answer| reply.extend(&answer.packed));
            reply.push(b'"');
        }
        Ok(reply)
    }
}

/// The next line that is not blank, or `None` at the end. Of one that is too long it keeps only enough to tell.
fn read_line(input: &mut dyn BufRead, number: &mut u64) -> std::io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    while line.trim_ascii().is_empty() && line.len() <= LONGEST_LINE {
        line.clear();
        *number += 1;
        if (&mut *input).take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
    }
    if line.len() > LONGEST_LINE && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    Ok(Some(line))
}
