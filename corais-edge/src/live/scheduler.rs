//! A live scheduler and its HTTP API.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use corais_core::{Result, Scheduler, Seed};

use super::SchedulerConfig;
use super::config::{read_token, resolve};
use super::links::{Links, MESSAGES, decode, encode};
use super::server::*;
use crate::protocol::*;

const EDGES: &str = "/v1/edges";

struct LiveScheduler {
    node: Mutex<SchedulerNode>,
    method: Box<dyn Scheduler>,
    links: Arc<Links>,
    started: Instant,
    deciding: Mutex<Duration>,
}

impl SchedulerConfig {
    /// Serves with `method` until `stop` is set, and then ends the round under way.
    /// `method`, `model` and `backend` are for the caller to build it from.
    pub fn serve(&self, method: Box<dyn Scheduler>, stop: &AtomicBool, listening: Listening) -> Result<()> {
        self.check()?;
        let token = read_token(self.token_file.as_deref())?;
        let listen = resolve("listen", &self.listen, token.is_some())?;
        let neighbours = self
            .neighbours
            .iter()
            .map(|text| resolve("neighbours", text, token.is_some()))
            .collect::<Result<Vec<_>>>()?;
        let setup = SchedulerSetup {
            seed: Seed::new(self.seed),
            transfer_cost: self.transfer_cost,
            transfer_energy: self.transfer_energy,
            objective: self.objective.clone(),
            listed: Vec::new(),
            map: self.map().map_err(|error| error.at("distances"))?,
            gather: self.gather,
            timeout: 3.0 * self.heartbeat,
            boot: boot_number(),
        };
        let timeout = seconds(setup.timeout);
        let heartbeat = seconds(self.heartbeat);
        let runtime = runtime()?;
        let served = runtime.block_on(async {
            let (listener, address) = bind(listen).await?;
            let node = Mutex::new(SchedulerNode::new(setup));
            let links = Links::new(token.clone(), timeout)?;
            let scheduler =
                Arc::new(LiveScheduler { node, method, links, started: Instant::now(), deciding: Mutex::default() });
            for neighbour in neighbours.into_iter().map(Some).chain([None]) {
                tokio::spawn(scheduler.clone().beat(heartbeat, neighbour));
            }
            let routes = Router::new()
                .route(MESSAGES, post(message))
                .route(EDGES, get(async |State(scheduler): Shared| Json(lock(&scheduler.node).members())))
                .route("/health", get(async || Json(serde_json::json!({"status": "ok"}))))
                .route("/metrics", get(metrics));
            let drain = async {
                stopped(stop).await;
                let is_done = || lock(&scheduler.node).is_idle() && scheduler.links.unsent.load(Ordering::SeqCst) == 0;
                tokio::time::timeout(timeout, until(is_done)).await.ok();
            };
            listening(address);
            serve(listener, routes.with_state(scheduler.clone()), token.as_deref(), drain).await;
            Ok(())
        });
        // A slow method may still be deciding, and nobody waits for its answer now.
        runtime.shutdown_background();
        served
    }
}

impl LiveScheduler {
    /// Hands the state machine an event, and starts whatever it asks for. A welcome is returned
    /// instead, to go back as the heartbeat's reply.
    fn act(self: &Arc<Self>, event: impl FnOnce(&mut SchedulerNode, f64)) -> Option<ToEdge> {
        let mut node = lock(&self.node);
        let mut reply = None;
        let now = self.started.elapsed().as_secs_f64();
        event(&mut node, now);
        while let Some(effect) = node.effects.pop_front() {
            match effect {
                SchedulerEffect::Reply(welcome) => reply = Some(welcome),
                SchedulerEffect::Send(address, message) => self.links.post(address, &message, drop),
                SchedulerEffect::Poll(polls) => {
                    polls.into_iter().for_each(|(address, poll)| self.links.post(address, &ToEdge::Poll(poll), drop))
                }
                SchedulerEffect::Alarm(time) => drop(tokio::spawn(self.clone().ring(time, seconds(time - now)))),
                SchedulerEffect::Decide(problems, seed) => {
                    let scheduler = self.clone();
                    tokio::task::spawn_blocking(move || scheduler.decide(problems, seed));
                }
            }
        }
        reply
    }

    async fn ring(self: Arc<Self>, time: f64, wait: Duration) {
        tokio::time::sleep(wait).await;
        self.act(|node, now| node.tick(now.max(time)));
    }

    fn decide(self: Arc<Self>, problems: Vec<Problem>, seed: Seed) {
        let began = Instant::now();
        let solutions = problems.into_iter().map(|problem| problem.solve(self.method.as_ref(), seed)).collect();
        *lock(&self.deciding) += began.elapsed();
        self.act(|node, now| node.decided(now, solutions));
    }

    /// Keeps the clock of the state machine, or follows one neighbour.
    async fn beat(self: Arc<Self>, interval: Duration, neighbour: Option<SocketAddr>) {
        loop {
            if let Some(address) = neighbour {
                let edges =
                    self.links.call(address, EDGES, None).await.and_then(|reply| serde_json::from_slice(&reply).ok());
                self.act(|node, _| node.add_neighbours(edges.unwrap_or_default()));
            } else {
                self.act(|node, now| node.tick(now));
            }
            tokio::time::sleep(interval).await;
        }
    }
}

type Shared = State<Arc<LiveScheduler>>;

async fn message(State(scheduler): Shared, body: Body) -> Result<Bytes, Rejection> {
    let ((from, message), _): ((Name, ToScheduler), _) = decode(&read_body(body, MESSAGE_BYTES).await?)?;
    check_name("id", &from).map_err(Rejection::bad)?;
    if let ToScheduler::Heartbeat { peer, .. } = &message {
        if !scheduler.links.may_reach(peer.address) {
            return Err(Rejection::new(StatusCode::FORBIDDEN, "an edge that is not on loopback needs a token"));
        }
        if lock(&scheduler.node).address_of_member(&from).is_some_and(|known| known != peer.address) {
            return Err(Rejection::new(StatusCode::CONFLICT, "another edge has this id; give each its own"));
        }
    }
    Ok(scheduler
        .act(|node, now| node.receive(now, &from, message))
        .map(|welcome| encode(&welcome, &[]))
        .unwrap_or_default())
}

async fn metrics(State(scheduler): Shared) -> String {
    let node = lock(&scheduler.node);
    let all = [
        ("edges", "Edges in the region.", node.members().len() as f64),
        ("rounds_total", "Rounds of polling.", node.counts.rounds as f64),
        ("placed_total", "Requests placed.", node.counts.placed as f64),
        ("fallbacks_total", "Requests for which the method gave no answer.", node.counts.fallbacks as f64),
        ("decision_seconds_total", "Time spent deciding.", lock(&scheduler.deciding).as_secs_f64()),
    ];
    all.map(|(name, help, value)| metric(name, help, [("", value)])).concat()
}
