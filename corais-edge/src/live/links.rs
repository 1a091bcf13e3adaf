//! Messages between machines: their form on the wire, and sending them.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use corais_core::io::sha256;
use corais_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::sync::{Semaphore, mpsc};

use super::server::{PATIENCE, Rejection, lock};

pub(super) const MESSAGES: &str = "/v1/messages";

/// A line of JSON. The payload follows it as raw bytes.
#[derive(Serialize, Deserialize)]
struct Head<T> {
    message: T,
    sha256: String,
}

pub(super) fn encode(message: &impl Serialize, payload: &[u8]) -> Bytes {
    let head = serde_json::to_vec(&Head { message, sha256: sha256(payload) }).expect("a message is plain data");
    [&head[..], b"\n", payload].concat().into()
}

pub(super) fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<(T, &[u8]), Rejection> {
    let end = body
        .iter()
        .position(|byte| *byte == b'\n')
        .ok_or_else(|| Rejection::bad("this route is for messages between corais servers"))?;
    let (head, payload): (Head<T>, _) =
        (serde_json::from_slice(&body[..end]).map_err(Rejection::bad)?, &body[end + 1..]);
    if head.sha256 == sha256(payload) {
        Ok((head.message, payload))
    } else {
        Err(Rejection::bad("the payload does not match its checksum"))
    }
}

/// A client that goes nowhere but to the address that it is given.
pub(super) fn direct_client() -> Result<reqwest::Client> {
    // A server closes a connection that is idle for long, and must not do so under a call.
    reqwest::Client::builder()
        .pool_idle_timeout(PATIENCE / 2)
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .build()
        .map_err(Error::failed)
}

type Reply = Box<dyn FnOnce(Option<Bytes>) + Send>;
type Lane = mpsc::Sender<(Instant, Bytes, Reply)>;

pub(super) struct Links {
    client: reqwest::Client,
    token: Option<String>,
    /// How long a message is tried again.
    patience: Duration,
    lanes: Mutex<HashMap<SocketAddr, Lane>>,
    transfers: Semaphore,
    pub unsent: AtomicUsize,
}

impl Links {
    pub fn new(token: Option<String>, patience: Duration) -> Result<Arc<Self>> {
        let lanes = Mutex::default();
        let transfers = Semaphore::new(64);
        let unsent = AtomicUsize::new(0);
        Ok(Arc::new(Self { client: direct_client()?, token, patience, lanes, transfers, unsent }))
    }

    pub fn may_reach(&self, address: SocketAddr) -> bool {
        self.token.is_some() || address.ip().is_loopback()
    }

    /// One try: a POST if there is a body, else a GET.
    pub async fn call(&self, to: SocketAddr, route: &'static str, body: Option<Bytes>) -> Option<Bytes> {
        const SLOWEST_BYTES_A_SECOND: u64 = 100_000;
        let url = self.may_reach(to).then(|| format!("http://{to}{route}"))?;
        let limit =
            self.patience + Duration::from_secs(body.as_ref().map_or(0, Bytes::len) as u64 / SLOWEST_BYTES_A_SECOND);
        let request = body.map_or_else(|| self.client.get(&url), |body| self.client.post(&url).body(body));
        let request = self.token.iter().fold(request, reqwest::RequestBuilder::bearer_auth);
        request.timeout(limit).send().await.ok().filter(|response| response.status().is_success())?.bytes().await.ok()
    }

    /// Every message can be received twice without harm, so a failed one is simply sent again.
    async fn insist(&self, to: SocketAddr, body: Bytes, since: Instant) -> Option<Bytes> {
        loop {
            let reply = self.call(to, MESSAGES, Some(body.clone())).await;
            if reply.is_some() || since.elapsed() > self.patience {
                return reply;
            }
            tokio::time::sleep(self.patience / 10).await;
        }
    }

    /// Sends data or a result beside all else, and says whether it arrived.
    pub async fn transfer(&self, to: SocketAddr, body: impl FnOnce() -> Bytes) -> bool {
        let since = Instant::now();
        let _turn = self.transfers.acquire().await;
        self.insist(to, body(), since).await.is_some()
    }

    /// Sends a small message after the earlier ones to that address. The reply is `None` if it did not arrive.
    pub fn post(
        self: &Arc<Self>,
        to: SocketAddr,
        message: &impl Serialize,
        reply: impl FnOnce(Option<Bytes>) + Send + 'static,
    ) {
        self.unsent.fetch_add(1, Ordering::SeqCst);
        let item = (Instant::now(), encode(message, &[]), Box::new(reply) as Reply);
        if lock(&self.lanes).entry(to).or_insert_with(|| self.open_lane(to)).try_send(item).is_err() {
            self.unsent.fetch_sub(1, Ordering::SeqCst);
        }
    }

    fn open_lane(self: &Arc<Self>, to: SocketAddr) -> Lane {
        let ((lane, mut items), links): ((Lane, _), _) = (mpsc::channel(1 << 20), self.clone());
        tokio::spawn(async move {
            let mut is_down = false;
            while let Some((since, body, reply)) = items.recv().await {
                // What piled up for a silent machine is stale.
                let is_stale = is_down && since.elapsed() >= links.patience;
                let answer = if is_stale { None } else { links.insist(to, body, since).await };
                is_down = answer.is_none();
                reply(answer);
                links.unsent.fetch_sub(1, Ordering::SeqCst);
            }
        });
        lane
    }
}
