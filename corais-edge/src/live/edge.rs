//! A live edge: it carries out the effects of its state machine.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use corais_core::{Queue, Result};
use tokio::sync::Notify;
use tokio::task::AbortHandle;
use tokio::time::timeout;

use super::config::EdgeConfig;
use super::links::{Links, decode, encode};
use super::replica;
use super::server::{lock, seconds, stopped, until};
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
    runs: Mutex<HashMap<RequestId, AbortHandle>>,
    scheduler: Option<SocketAddr>,
    links: Arc<Links>,
    started: Instant,
}

impl LiveEdge {
    /// The edge, with its heartbeats under way.
    pub fn start(
        config: &EdgeConfig,
        setup: EdgeSetup,
        scheduler: Option<SocketAddr>,
        token: Option<String>,
    ) -> Result<Arc<Self>> {
        let links = Links::new(token, seconds(setup.timeout))?;
        let epoch = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let edge = Arc::new(Self {
            config: config.clone(),
            results: Mutex::default(),
            has_result: Notify::new(),
            links,
            node: Mutex::new(EdgeNode::new(EdgeSetup { epoch, ..setup }, 0.0)),
            runs: Mutex::default(),
            scheduler,
            started: Instant::now(),
        });
        tokio::spawn(edge.clone().beat());
        Ok(edge)
    }

    /// Hands the state machine an event, and starts whatever it asks for.
    pub fn act<T>(self: &Arc<Self>, event: impl FnOnce(&mut EdgeNode, f64) -> T) -> T {
        let mut node = lock(&self.node);
        let answer = event(&mut node, self.started.elapsed().as_secs_f64());
        while let Some(effect) = node.effects.pop_front() {
            match effect {
                EdgeEffect::Tell(message) => self.tell(&(&node.setup.id, message)),
                EdgeEffect::Send(letter) => self.send(node.distance_to(&letter.to), letter),
                EdgeEffect::Run(brief, payload) => {
                    let id = brief.id.clone();
                    let run = tokio::spawn(self.clone().run(brief, payload));
                    lock(&self.runs).insert(id, run.abort_handle());
                }
                EdgeEffect::Abort(id) => lock(&self.runs).remove(&id).iter().for_each(AbortHandle::abort),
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

    /// An edge or a service that is unknown here may have just joined, so the scheduler is asked first.
    pub async fn look_up(self: &Arc<Self>, service: &Name, destination: &Name) {
        const LONGEST_WAIT: f64 = 2.0;
        let admits = || self.act(|node, _| matches!(node.admits(service, destination), Ok(()) | Err(Refusal::Leaving)));
        let (Some(scheduler), false) = (self.scheduler, admits()) else { return };
        let replied = Arc::new(Notify::new());
        let edge = self.clone();
        let notify = replied.clone();
        self.links.post(scheduler, &(&self.config.id, ToScheduler::Ask(0)), move |reply| {
            edge.take_reply(reply);
            notify.notify_one();
        });
        timeout(seconds(LONGEST_WAIT), replied.notified()).await.ok();
    }

    pub async fn drain(self: &Arc<Self>, stop: &AtomicBool) {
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
        let result = replica::run(&self.config, &brief, &payload).await;
        self.act(|node, now| {
            lock(&self.runs).remove(&brief.id);
            node.finished(now, brief, began.elapsed().as_secs_f64(), result)
        });
    }

    fn tell(self: &Arc<Self>, message: &(&Name, ToScheduler)) {
        let (Some(scheduler), edge) = (self.scheduler, self.clone()) else { return };
        self.links.post(scheduler, message, move |reply| edge.take_reply(reply));
    }

    /// Addresses of other edges are learned only here, from the configured scheduler's own reply.
    fn take_reply(self: &Arc<Self>, reply: Option<axum::body::Bytes>) {
        if let Ok((welcome @ ToEdge::Welcome { .. }, _)) = decode(&reply.unwrap_or_default()) {
            self.act(|node, now| node.receive(now, welcome));
        }
    }

    fn send(self: &Arc<Self>, distance: f64, mut letter: Letter) {
        let edge = self.clone();
        let Some(size) = letter.message.load() else {
            return self
                .links
                .post(letter.address, &letter.message.clone(), move |reply| edge.sent(letter, reply.is_some()));
        };
        let delay = self.config.link_delay * size * distance;
        let payload = letter.message.payload().cloned().unwrap_or_default();
        self.links.unsent.fetch_add(1, Ordering::SeqCst);
        tokio::spawn(async move {
            if delay > 0.0 {
                tokio::time::sleep(seconds(delay)).await;
            }
            let arrived = edge.links.transfer(letter.address, || encode(&letter.message, &payload)).await;
            edge.sent(letter, arrived);
            edge.links.unsent.fetch_sub(1, Ordering::SeqCst);
        });
    }

    fn sent(self: &Arc<Self>, letter: Letter, arrived: bool) {
        self.act(
            |node, now| if arrived { node.transferred(now, &letter.message) } else { node.undelivered(now, letter) },
        );
    }
}
