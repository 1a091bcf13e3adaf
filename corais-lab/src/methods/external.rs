//! Methods in other programs: an instance goes to stdin as a line of JSON, and a line comes back on stdout.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use corais_core::io::parse_json;
use corais_core::{Error, Instance, ModelId, REFUSE, Result, Schedule, Scheduler, Seed, require};
use serde::Deserialize;
use serde_json::Value;

use super::program::Program;

/// A method from `--external NAME=COMMAND`. Its clones share one running program.
#[derive(Clone)]
pub struct External(Arc<Shared>);

struct Shared {
    name: String,
    command: String,
    words: Vec<String>,
    patience: Duration,
    is_used: AtomicBool,
    /// `None` before its first use, and after a failure.
    program: Mutex<Option<Program>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Answer {
    /// Must be there, though it may be null.
    #[serde(deserialize_with = "Option::deserialize")]
    assignment: Option<Vec<Value>>,
    lower_bound: Option<f64>,
}

impl External {
    /// Starts nothing yet.
    pub fn parse(flag: &str, patience: Duration) -> Result<Self> {
        let (name, command) = flag.split_once('=').unwrap_or((flag, ""));
        let name = name.trim();
        let words = shlex::split(command).unwrap_or_default();
        require!(
            !words.is_empty(),
            "--external {flag}: write NAME=COMMAND with every quote closed, as in 'mine=python3 mine.py'"
        );
        require!(
            !name.is_empty()
                && name != "search"
                && name.chars().all(|letter| letter.is_alphanumeric() || "-_.".contains(letter)),
            "--external {flag}: give a name of letters, digits, `-`, `_` and `.`, other than `search`"
        );
        let name = name.to_owned();
        let command = command.to_owned();
        Ok(Self(Arc::new(Shared { name, command, words, patience, is_used: false.into(), program: None.into() })))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn is_used(&self) -> bool {
        self.0.is_used.load(Ordering::Relaxed)
    }

    /// The flags that give another process of ours the same method.
    pub(crate) fn hand_on(&self) -> [String; 2] {
        self.0.is_used.store(true, Ordering::Relaxed);
        let Shared { name, command, patience, .. } = &*self.0;
        [format!("--external={name}={command}"), format!("--external-timeout={}", patience.as_secs_f64())]
    }

    /// The same with its program ready, so that no decision is charged for the start.
    pub(crate) fn started(&self) -> Result<Self> {
        self.0.is_used.store(true, Ordering::Relaxed);
        self.with_program(|_| Ok(self.clone()))
    }

    fn ask(&self, instance: &Instance) -> Result<Schedule> {
        self.with_program(|program| {
            let line = program.ask(instance.to_json(), self.0.patience)?;
            read_answer(&line, instance).map_err(|error| {
                Error::failed(format!(
                    "gave no schedule: {error}. Its line was `{line:.200}`; print only {{\"assignment\": [edge ids]}} to stdout"
                ))
            })
        })
    }

    /// A failure ends the program, whose next line could no longer be trusted. The next use starts it again.
    fn with_program<T>(&self, work: impl FnOnce(&mut Program) -> Result<T>) -> Result<T> {
        let Shared { name, words, patience, .. } = &*self.0;
        let mut slot = self.0.program.lock().unwrap_or_else(PoisonError::into_inner);
        let start = || Program::start(words).map_err(|error| error.at(format!("--external {name}")));
        let is_new = slot.is_none();
        let mut program = slot.take().map_or_else(start, Ok)?;
        let ready = if is_new { program.await_reading(*patience) } else { Ok(()) };
        match ready.and_then(|()| work(&mut program)) {
            Ok(done) => {
                *slot = Some(program);
                Ok(done)
            }
            Err(error) => Err(Error::Program(format!("the program of `{name}` {error}. {}", program.last_words()))),
        }
    }
}

impl Scheduler for External {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        // A line has no other place for the order of arrival than that of its requests.
        let order: Vec<usize> = instance.order_of_arrival().collect();
        if order.is_sorted() {
            return self.ask(instance);
        }
        let mut schedule = self.ask(&instance.with_only(order.iter().copied()))?;
        if let Some(assignment) = &mut schedule.assignment {
            order.iter().zip(assignment.clone()).for_each(|(request, edge)| assignment[*request] = edge);
        }
        Ok(schedule)
    }

    fn model_id(&self) -> Option<ModelId> {
        Some(ModelId::of_program(&self.0.command))
    }
}

fn read_answer(line: &str, instance: &Instance) -> Result<Schedule> {
    let Answer { assignment, lower_bound } = parse_json(line.trim_start_matches('\u{feff}'))?;
    let bound = lower_bound.unwrap_or(0.0);
    let Some(ids) = assignment else { return Ok(Schedule::unsolved().with_bound(bound)) };
    require!(ids.len() == instance.requests().len(), "{} edges for {} requests", ids.len(), instance.requests().len());
    let indices: HashMap<&str, usize> = instance.edges().iter().map(|edge| &edge.id[..]).zip(0..).collect();
    let index = |(request, id): (usize, &Value)| {
        if id.is_null() {
            require!(
                instance.may_refuse(request),
                "request {request} is refused, which needs a stream and a `deadline`"
            );
            return Ok(REFUSE);
        }
        let found = id.as_str().and_then(|id| indices.get(id)).copied();
        let edge = found.ok_or_else(|| Error::input(format!("{id} is not the id of an edge in the region")))?;
        require!(instance.allows(request, edge), "request {request} is placed on {id}, which its `times` forbid");
        Ok(edge)
    };
    let assignment: Vec<usize> = ids.iter().enumerate().map(index).collect::<Result<_>>()?;
    if bound > 0.0 && !assignment.contains(&REFUSE) {
        let makespan = corais_core::makespan(instance, &assignment)?;
        require!(
            bound * (1.0 - 1e-6) <= makespan,
            "its lower bound of {bound} is above its own makespan of {makespan}"
        );
    }
    Ok(Schedule::new(assignment).with_bound(bound))
}
