//! The line with which another program answers an instance.

use std::collections::HashMap;

use corais_core::io::parse_json;
use corais_core::{Error, Instance, Problem, REFUSE, Result, Schedule, require};
use corais_model::Policy;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

pub(super) enum Answer<'a> {
    Schedule(Schedule),
    Logits(Policy<'a>),
}

#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Line {
    /// The outer option says whether the key is there, and the inner one whether it is null.
    #[serde(default, deserialize_with = "present")]
    assignment: Option<Option<Vec<Value>>>,
    lower_bound: Option<f64>,
    /// Not read if there is an assignment, since a program may add keys of its own to one.
    logits: Option<Value>,
}

fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Option<Vec<Value>>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

impl<'a> Answer<'a> {
    /// A line may have both an assignment and logits. It then `wants_logits` only if it is to be decoded.
    pub fn read(line: &str, instance: &'a Instance, wants_logits: bool) -> Result<Self> {
        let line = line.trim_start_matches('\u{feff}');
        // This is how Python writes the logit of a masked edge.
        let parsed = parse_json(line).or_else(|error| parse_json(&line.replace("-Infinity", "null")).or(Err(error)));
        let Line { assignment, lower_bound, logits } = parsed?;
        match (assignment, logits) {
            (assignment, Some(logits)) if wants_logits || assignment.is_none() => {
                policy_of(&logits, instance).map(Self::Logits)
            }
            (Some(assignment), _) => schedule_of(assignment, lower_bound.unwrap_or(0.0), instance).map(Self::Schedule),
            (None, _) => Err(Error::input("missing field `assignment`")),
        }
    }
}

/// A logit of null masks its edge.
fn policy_of<'a>(logits: &Value, instance: &'a Instance) -> Result<Policy<'a>> {
    let (requests, edges) = (instance.requests().len(), instance.edges().len());
    let rows = logits.as_array().ok_or_else(|| Error::input("`logits` is no list of rows"))?;
    require!(rows.len() == requests, "{} rows of logits for {requests} requests", rows.len());
    let mut all = Vec::with_capacity(requests * edges);
    for (request, row) in rows.iter().enumerate() {
        let row = row.as_array().filter(|row| row.len() == edges);
        let row =
            row.ok_or_else(|| Error::input(format!("logits[{request}] is no list of {edges}, one for each edge")))?;
        require!(row.iter().all(|it| it.is_number() || it.is_null()), "logits[{request}] holds more than numbers");
        require!(row.iter().any(Value::is_number), "logits[{request}] masks every edge");
        let logit = |edge: usize| row[edge].as_f64().unwrap_or(f64::NEG_INFINITY);
        // Only differences matter, and without the largest they fit in 32 bits.
        let largest = instance.allowed_edges(request).map(logit).fold(f64::MIN, f64::max);
        all.extend((0..edges).map(|edge| (logit(edge) - largest) as f32));
    }
    Ok(Policy::new(Problem::new(instance, edges), all))
}

fn schedule_of(assignment: Option<Vec<Value>>, bound: f64, instance: &Instance) -> Result<Schedule> {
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
