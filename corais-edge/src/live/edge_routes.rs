//! An edge's server and its HTTP API.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use axum::body::{Body, Bytes};
use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use corais_core::io::sha256;
use corais_core::{Attributes, Error, Needs, Queue, require, unknown_name};
use serde::Deserialize;
use serde_json::{Value, json};

use super::config::{EdgeConfig, read_token, resolve};
use super::edge::LiveEdge;
use super::links::{MESSAGES, decode};
use super::server::*;
use crate::protocol::*;

type Edge = State<Arc<LiveEdge>>;

impl EdgeConfig {
    /// Serves until `stop` is set, and then finishes the work that it holds.
    pub fn serve(&self, stop: &AtomicBool, listening: Listening) -> corais_core::Result<()> {
        let token = read_token(self.token_file.as_deref())?;
        let listen = resolve("listen", &self.listen, token.is_some())?;
        let mut setup = self.setup(listen, token.is_some(), boot_number())?;
        let scheduler = self.scheduler.as_ref().map(|text| resolve("scheduler", text, token.is_some())).transpose()?;
        require!(
            self.advertise.is_some() || scheduler.is_none() || !listen.ip().is_unspecified(),
            "other machines cannot reach {listen}; give this one's HOST:PORT as `advertise`"
        );
        runtime()?.block_on(async {
            let (listener, address) = bind(listen).await?;
            if self.advertise.is_none() {
                setup.address = address;
            }
            let edge = LiveEdge::start(self, setup, scheduler, token.clone())?;
            listening(address);
            serve(listener, routes(edge.clone()), token.as_deref(), edge.drain(stop)).await;
            match edge.act(|node, _| node.is_idle()) {
                true => Ok(()),
                false => Err(Error::failed(format!(
                    "requests were unfinished after {} s; raise `drain` to wait longer",
                    self.drain
                ))),
            }
        })
    }
}

fn routes(edge: Arc<LiveEdge>) -> Router {
    Router::new()
        .route("/v1/requests", post(submit))
        .route("/v1/results/{id}", get(result))
        .route("/v1/state", get(state))
        .route(MESSAGES, post(message))
        .route("/health", get(health))
        .route("/metrics", get(metrics))
        .with_state(edge)
}

fn full(edge: &LiveEdge) -> Rejection {
    Rejection::new(
        StatusCode::TOO_MANY_REQUESTS,
        format!("the edge holds its limit of {} requests; try again later", edge.config.max_queue),
    )
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Submission {
    service: Option<String>,
    destination: Option<String>,
    /// The result's expected size in bytes.
    #[serde(default)]
    output: usize,
    sha256: Option<String>,
    work: Option<f64>,
    /// In seconds from now.
    deadline: Option<f64>,
    weight: Option<f64>,
    /// As in `gpu:1,memory:4`.
    attributes: Option<String>,
}

impl Submission {
    fn demand(&self, sizes: [f64; 2]) -> corais_core::Result<Demand> {
        let pair = |text: &str| {
            let pair = text.rsplit_once(':').and_then(|(name, value)| Some((name.to_owned(), value.parse().ok()?)));
            pair.ok_or_else(|| {
                Error::input(format!("attributes: `{text}` is not a name and a number; write gpu:1,memory:4"))
            })
        };
        let pairs = self.attributes.iter().flat_map(|list| list.split(',')).filter(|text| !text.is_empty());
        let attributes: Attributes = pairs.map(pair).collect::<corais_core::Result<_>>()?;
        let needs = Needs::from([self.work, self.deadline, self.weight]);
        needs.check().and(attributes.check()).map(|()| Demand { sizes, needs, attributes })
    }
}

async fn submit(
    State(edge): Edge,
    query: Result<Query<Submission>, QueryRejection>,
    body: Body,
) -> Result<Response, Rejection> {
    let Query(query) = query.map_err(Rejection::bad)?;
    let config = &edge.config;
    let payload = Payload::from(&*read_body(body, config.max_body).await?);
    if query.output > config.max_body {
        return Err(Rejection::too_large(config.max_body));
    }
    if query.sha256.as_ref().is_some_and(|digest| !digest.eq_ignore_ascii_case(&sha256(&payload))) {
        return Err(Rejection::bad("the body does not match `sha256`; send it again"));
    }
    let only = config.services.keys().next().filter(|_| config.services.len() == 1);
    let service =
        query.service.as_ref().or(only).ok_or_else(|| Rejection::bad("name the service, as in ?service=detect"))?;
    let destination = query.destination.as_ref().unwrap_or(&config.id);
    let sizes = [payload.len(), query.output].map(|bytes| bytes as f64 / config.size_unit);
    let demand = query.demand(sizes).map_err(Rejection::bad)?;
    edge.look_up(&Name::from(&**service), &Name::from(&**destination)).await;
    let id = edge.act(|node, now| {
        if edge.is_full(node) {
            return Err(full(&edge));
        }
        node.submit(now, 0, Name::from(&**service), Name::from(&**destination), demand, payload).map_err(|refusal| {
            match refusal {
                Refusal::Leaving => {
                    Rejection::new(StatusCode::SERVICE_UNAVAILABLE, "the edge is shutting down; use another")
                }
                Refusal::UnknownDestination => {
                    Rejection::bad(unknown_name("destination", destination, node.peers().map(|peer| &**peer.0)))
                }
                Refusal::UnknownService => {
                    Rejection::bad(unknown_name("service", service, config.services.keys().map(String::as_str)))
                }
            }
        })
    })?;
    Ok((StatusCode::ACCEPTED, Json(json!({"id": id.to_string(), "destination": destination}))).into_response())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Patience {
    #[serde(default)]
    wait: f64,
}

async fn result(
    State(edge): Edge,
    Path(id): Path<String>,
    query: Result<Query<Patience>, QueryRejection>,
) -> Result<Response, Rejection> {
    const LONGEST_WAIT: f64 = 600.0;
    let wait = seconds(query.map_err(Rejection::bad)?.wait.min(LONGEST_WAIT));
    let id = RequestId::parse(&id).ok_or_else(|| Rejection::bad("give the id that the source edge returned"))?;
    let arrival = async {
        loop {
            let next = edge.has_result.notified();
            if let Some(ending) = lock(&edge.results).fetch(&id) {
                return ending;
            }
            next.await;
        }
    };
    let missing = |_| {
        Rejection::new(StatusCode::NOT_FOUND, "no result is here yet; ask its predicted edge, and add ?wait=SECONDS")
    };
    let ending = tokio::time::timeout(wait, arrival).await.map_err(missing)?;
    match ending.failure {
        Some(reason) => {
            Err(Rejection::new(StatusCode::BAD_GATEWAY, format!("the request failed at {}: {reason}", ending.executor)))
        }
        None => {
            Ok(([("corais-executor", ending.executor.to_string())], Bytes::from_owner(ending.payload)).into_response())
        }
    }
}

async fn message(State(edge): Edge, body: Body) -> Result<(), Rejection> {
    let body = read_body(body, edge.config.max_body + MESSAGE_BYTES).await?;
    let (mut message, bytes): (ToEdge, _) = decode(&body)?;
    if let Some(payload) = message.payload() {
        *payload = bytes.into();
    }
    edge.act(|node, now| match message {
        ToEdge::Welcome { .. } => Err(Rejection::bad("a directory is taken only from the scheduler's reply")),
        ToEdge::Data(_) if bytes.len() > edge.config.max_body => Err(Rejection::too_large(edge.config.max_body)),
        ToEdge::Data(_) if edge.is_full(node) => Err(full(&edge)),
        message => {
            node.receive(now, message);
            Ok(())
        }
    })
}

fn queues(node: &EdgeNode) -> [(&'static str, usize); 5] {
    use Queue::*;
    [("waiting", Waiting), ("local", Local), ("outbound", Outbound), ("inbound", Inbound), ("finished", Finished)]
        .map(|(name, queue)| (name, node.count(queue)))
}

async fn state(State(edge): Edge) -> Json<Value> {
    edge.act(|node, now| {
        let services: serde_json::Map<_, _> = node.states().map(|(name, state)| (name.to_string(), json!(state))).collect();
        let queues: serde_json::Map<_, _> = queues(node).into_iter().map(|(name, count)| (name.to_owned(), json!(count))).collect();
        let peers: std::collections::BTreeSet<_> = node.peers().map(|peer| peer.0).filter(|id| **id != node.setup.id).collect();
        Json(json!({"id": node.setup.id, "scheduler": node.hears_scheduler(now), "peers": peers, "queues": queues, "services": services}))
    })
}

async fn health(State(edge): Edge) -> (StatusCode, Json<Value>) {
    match edge.act(|node, _| node.is_leaving()) {
        true => (StatusCode::SERVICE_UNAVAILABLE, Json(json!({"status": "draining"}))),
        false => (StatusCode::OK, Json(json!({"status": "ok"}))),
    }
}

async fn metrics(State(edge): Edge) -> String {
    edge.act(|node, now| {
        let results = lock(&edge.results);
        let outcomes =
            [("{outcome=\"result\"}", results.succeeded as f64), ("{outcome=\"failure\"}", results.failed as f64)];
        [
            metric(
                "queue_length",
                "Requests in each of the five queues.",
                queues(node).map(|(name, count)| (format!("{{queue=\"{name}\"}}"), count as f64)),
            ),
            metric("answers_total", "Answers that reached this edge for their clients.", outcomes),
            metric(
                "retries_total",
                "Requests placed again after their executing edge was lost.",
                [("", node.retries as f64)],
            ),
            metric("scheduler_up", "Whether the scheduler answers.", [("", f64::from(node.hears_scheduler(now)))]),
        ]
        .concat()
    })
}
