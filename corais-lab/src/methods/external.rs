//! Methods in other programs: an instance goes to stdin as a line of JSON, and a line comes back on stdout.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use corais_core::{Error, Instance, MethodCall, ModelId, Objective, Result, Schedule, Scheduler, Seed, require};
use corais_model::Decoding;

use super::answer::Answer;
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

    /// The method of this call, with its program ready, so that its start is in no decision's time.
    pub(crate) fn scheduler(&self, call: &MethodCall) -> Result<Box<dyn Scheduler>> {
        let decoding = call.argument.map(|_| Decoding::from_call(call)).transpose()?;
        self.0.is_used.store(true, Ordering::Relaxed);
        self.with_program(|_| Ok(()))?;
        Ok(Box::new(ExternalScheduler { external: self.clone(), decoding }))
    }

    fn ask<'a>(&self, instance: &'a Instance, wants_logits: bool) -> Result<Answer<'a>> {
        self.with_program(|program| {
            let line = program.ask(instance.to_json(), self.0.patience)?;
            Answer::read(&line, instance, wants_logits).map_err(|error| {
                Error::failed(format!(
                    "gave no schedule: {error}. Its line was `{line:.200}`; print only {{\"assignment\": [edge ids]}} or {{\"logits\": [[...]]}} to stdout"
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

struct ExternalScheduler {
    external: External,
    /// Without one, an assignment is taken as it is, and logits are decoded greedily.
    decoding: Option<Decoding>,
}

impl ExternalScheduler {
    fn ask(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        match (self.external.ask(instance, self.decoding.is_some())?, self.decoding) {
            (Answer::Logits(policy), None | Some(Decoding::Greedy)) => Ok(Schedule::new(policy.greedy_as_given())),
            (Answer::Logits(policy), Some(decoding)) => Ok(Schedule::new(decoding.decode(&policy, seed))),
            (Answer::Schedule(schedule), None) => Ok(schedule),
            (Answer::Schedule(_), Some(_)) => Err(Error::Program(format!(
                "the program of `{0}` gave an assignment, and a decoding needs {{\"logits\": [[...]]}}; write `{0}` without an argument",
                self.external.name()
            ))),
        }
    }
}

impl Scheduler for ExternalScheduler {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        // A line has no other place for the order of arrival than that of its requests.
        let order: Vec<usize> = instance.order_of_arrival().collect();
        if order.is_sorted() {
            return self.ask(instance, seed);
        }
        let mut schedule = self.ask(&instance.with_only(order.iter().copied()), seed)?;
        if let Some(assignment) = &mut schedule.assignment {
            order.iter().zip(assignment.clone()).for_each(|(request, edge)| assignment[*request] = edge);
        }
        Ok(schedule)
    }

    fn model_id(&self) -> Option<ModelId> {
        Some(ModelId::of_program(&self.external.0.command))
    }

    fn follows(&self, objective: &Objective) -> bool {
        self.decoding != Some(Decoding::Aware) || objective.is_makespan()
    }

    fn probabilities(&self, instance: &Instance) -> Result<Option<Vec<Vec<f32>>>> {
        Ok(match self.external.ask(instance, true)? {
            Answer::Logits(policy) => Some(policy.probabilities_by_edge()),
            Answer::Schedule(_) => None,
        })
    }
}
