//! A live edge: it carries out the effects of its state machine.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use corais_core::{Error, Queue, Result, distance, require};
use tokio::sync::Notify;
use tokio::time::timeout;

use super::config::{read_token, resolve};
use super::links::{Links, decode, encode};
use super::server::{Listening, bind, boot_number, lock, runtime, seconds, serve, stopped, until};
use super::{EdgeConfig, edge_routes, runner};
use crate::protocol::*;

/// Answers that wait for their clients.
#[derive(Default)]
pub(super) struct Results {
    /// Each with whether its client has fetched it.
    by_id: HashMap<RequestId, (Ending, bool)>,
    order: VecDeque<RequestId>,
    bytes: usize,
    pub succeeded: u64,
    pub failed: u64,
}

impl Results {
    fn keep(&mut self, ending: Ending, config: &EdgeConfig) {
        *(if ending.failure.is_none() { &mut self.succeeded } else { &mut self.failed }) += 1;
        self.bytes += ending.payload.len();
        self.order.push_back(ending.brief.id.clone());
        self.by_id.insert(ending.brief.id.clone(), (ending, false));
        while (self.order.len() > config.max_results || self.bytes > 16 * config.max_body.max(1 << 20))
            && let Some(oldest) = self.order.pop_front()
        {
            self.bytes -= self.by_id.remove(&oldest).map_or(0, |entry| entry.0.payload.len());
        }
    }

    pub fn fetch(&mut self, id: &RequestId) -> Option<Ending> {
        let (ending, fetched) = self.by_id.get_mut(id)?;
        *fetched = true;
        Some(ending.clone())
    }
}

pub(super) struct LiveEdge {
    pub config: EdgeConfig,
    pub results: Mutex<Results>,
    pub has_result: Notify,
    node: Mutex<EdgeNode>,
    scheduler: Option<SocketAddr>,
    links: Arc<Links>,
    started: Instant,
}

impl EdgeConfig {
    /// Serves until `stop` is set, and then finishes the work that it holds.
    pub fn serve(&self, stop: &AtomicBool, listening: Listening) -> Result<()> {
        let token = read_token(self.token_file.as_deref())?;
        let mut setup = self.setup(token.is_some(), boot_number())?;
        let listen = resolve("listen", &self.listen, token.is_some())?;
        let scheduler = self.scheduler.as_ref().map(|text| resolve("scheduler", text, token.is_some())).transpose()?;
        require!(
            setup.address.is_some() || scheduler.is_none() || !listen.ip().is_unspecified(),
            "other machines cannot reach {listen}; give this one's HOST:PORT as `advertise`"
        );
        runtime()?.block_on(async {
            let (listener, address) = bind(listen).await?;
            setup.address.get_or_insert(address);
            let edge = Arc::new(LiveEdge {
                config: self.clone(),
                results: Mutex::default(),
                has_result: Notify::new(),
                links: Links::new(token.clone(), seconds(setup.timeout))?,
                node: Mutex::new(EdgeNode::new(setup, 0.0)),
                scheduler,
                started: Instant::now(),
            });
            tokio::spawn(edge.clone().beat());
            listening(address);
            serve(listener, edge_routes::routes(edge.clone()), token.as_deref(), edge.drain(stop)).await;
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

impl LiveEdge {
    /// Hands the state machine an event, and starts whatever it asks for.
    pub fn act<T>(self: &Arc<Self>, event: impl FnOnce(&mut EdgeNode, f64) -> T) -> T {
        let mut node = lock(&self.node);
        let answer = event(&mut node, self.started.elapsed().as_secs_f64());
        while let Some(effect) = node.effects.pop_front() {
            match effect {
                EdgeEffect::Tell(message) => self.tell(&(&node.setup.id, message)),
                EdgeEffect::Send(to, message) => self.send(node.peer(&to), to.clone(), message),
                EdgeEffect::Run(brief, payload) => drop(tokio::spawn(self.clone().run(brief, payload))),
                EdgeEffect::Deliver(ending) => {
                    lock(&self.results).keep(ending, &self.config);
                    self.has_result.notify_waiters();
                }
            }
        }
        answer
    }

    pub fn is_full(&self, node: &EdgeNode) -> bool {
        [Queue::Waiting, Queue::Local, Queue::Outbound].map(|queue| node.count(queue)).iter().sum::<usize>()
            >= self.config.max_queue
    }

    async fn beat(self: Arc<Self>) {
        loop {
            self.act(|node, now| node.tick(now));
            tokio::time::sleep(seconds(self.config.heartbeat)).await;
        }
    }

    async fn drain(self: &Arc<Self>, stop: &AtomicBool) {
        stopped(stop).await;
        self.act(|node, now| node.leave(now));
        let is_done = || {
            self.act(|node, _| node.is_idle() && node.count(Queue::Inbound) == 0)
                && self.links.unsent.load(Ordering::SeqCst) == 0
        };
        let is_fetched = || lock(&self.results).by_id.values().all(|entry| entry.1);
        let finish = async {
            until(is_done).await;
            timeout(seconds(3.0 * self.config.heartbeat), until(is_fetched)).await.ok();
            until(is_done).await;
        };
        timeout(seconds(self.config.drain), finish).await.ok();
    }

    async fn run(self: Arc<Self>, brief: Brief, payload: Payload) {
        let began = Instant::now();
        let result = runner::run(&self.config, &brief, &payload).await;
        self.act(|node, now| node.finished(now, brief, began.elapsed().as_secs_f64(), result));
    }

    /// Addresses of other edges are learned only here, from the configured scheduler's own reply.
    fn tell(self: &Arc<Self>, message: &(&Name, ToScheduler)) {
        let (Some(scheduler), edge) = (self.scheduler, self.clone()) else { return };
        self.links.post(scheduler, message, move |reply| {
            if let Ok((welcome @ ToEdge::Welcome { .. }, _)) = decode(&reply) {
                edge.act(|node, now| node.receive(now, welcome));
            }
        });
    }

    fn send(self: &Arc<Self>, peer: Option<&Peer>, to: Name, mut message: ToEdge) {
        let address = peer.and_then(|peer| peer.address);
        let Some(size) = message.load() else {
            return address.into_iter().for_each(|address| self.links.post(address, &message, drop));
        };
        let delay =
            self.config.link_delay * size * peer.map_or(0.0, |peer| distance(peer.position, self.config.position));
        let (edge, payload) = (self.clone(), message.payload().cloned().unwrap_or_default());
        self.links.unsent.fetch_add(1, Ordering::SeqCst);
        tokio::spawn(async move {
            if delay > 0.0 {
                tokio::time::sleep(seconds(delay)).await;
            }
            let arrived = match address {
                Some(address) => edge.links.transfer(address, || encode(&message, &payload)).await,
                None => false,
            };
            edge.act(
                |node, now| if arrived { node.transferred(now, &message) } else { node.undelivered(now, &to, message) },
            );
            edge.links.unsent.fetch_sub(1, Ordering::SeqCst);
        });
    }
}
