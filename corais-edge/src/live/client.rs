//! A client of emulated services, which submits a burst or a stream and checks every result.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use corais_core::io::sha256;
use corais_core::{Error, Need, Result, Rng, Seed};
use serde_json::Value;
use tokio::task::JoinSet;

use super::links::direct_client;
use super::server::{runtime, seconds, stopped};
use crate::protocol::{DROPPED, Demand, REFUSED};
use crate::simulator::Arrival;

/// Talks to edges without a token.
pub struct Client {
    http: reqwest::Client,
    edges: Vec<(String, SocketAddr)>,
}

/// An accepted request's predicted edge, its id, and the digest that its result must start with.
type Ticket = (usize, String, String);

/// A request's predicted edge, the rest of its query, and its digest and payload.
type Upload = (usize, String, String, Vec<u8>);

/// `time_scale` is the real seconds for each of the arrival's own.
fn upload(arrival: &Arrival, size_unit: f64, time_scale: f64, rng: &mut Rng) -> Upload {
    let [input, output] = arrival.sizes.map(|size| (size * size_unit).round() as usize);
    let payload: Vec<u8> = std::iter::repeat_with(|| rng.bits().to_le_bytes()).flatten().take(input).collect();
    let Demand { needs, attributes, .. } = arrival.demand();
    let mut query = format!("output={output}");
    for (need, value) in Need::ALL.into_iter().filter_map(|need| Some((need, needs.get(need)?))) {
        query += &format!("&{}={}", need.name(), if need == Need::Deadline { value * time_scale } else { value });
    }
    let escaped = |name: &str| name.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
    let pairs: Vec<String> = attributes.iter().map(|(name, value)| format!("{}:{value}", escaped(name))).collect();
    query += &format!("&attributes={}", pairs.join(","));
    (arrival.destination, query, sha256(&payload), payload)
}

impl Client {
    fn new(edges: Vec<(String, SocketAddr)>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { http: direct_client()?, edges }))
    }

    /// Submits the requests at once to these edges, as random bytes, and returns the seconds to the last result.
    pub fn burst(
        edges: &[(String, SocketAddr)],
        arrivals: &[Arrival],
        size_unit: f64,
        seed: Seed,
        stop: &AtomicBool,
    ) -> Result<f64> {
        let client = Self::new(edges.to_vec())?;
        let mut by_source = vec![Vec::new(); edges.len()];
        let mut rng = seed.rng();
        arrivals.iter().for_each(|arrival| by_source[arrival.source].push(upload(arrival, size_unit, 1.0, &mut rng)));
        client.clone().work(stop, async {
            let began = Instant::now();
            let submit = |(source, requests)| client.clone().submit(source, requests);
            let tickets = by_source.into_iter().enumerate().map(submit).collect::<JoinSet<_>>().join_all().await;
            let tickets = tickets.into_iter().collect::<Result<Vec<_>>>()?.concat();
            let collect =
                |edge| client.clone().collect(tickets.iter().filter(|ticket| ticket.0 == edge).cloned().collect());
            (0..edges.len())
                .map(collect)
                .collect::<JoinSet<_>>()
                .join_all()
                .await
                .into_iter()
                .collect::<Result<()>>()?;
            Ok(began.elapsed().as_secs_f64())
        })
    }

    /// Submits each request at its time, times `scale`, and returns the seconds from then to its result. They are
    /// infinite for a request that is dropped or refused.
    pub fn stream(
        edges: &[(String, SocketAddr)],
        arrivals: &[Arrival],
        size_unit: f64,
        scale: f64,
        stop: &AtomicBool,
    ) -> Result<Vec<f64>> {
        let client = Self::new(edges.to_vec())?;
        let mut rng = Seed::new(0).rng();
        client.clone().work(stop, async {
            let began = tokio::time::Instant::now();
            let mut requests = Vec::new();
            for arrival in arrivals {
                let client = client.clone();
                let source = arrival.source;
                let upload = upload(arrival, size_unit, scale, &mut rng);
                let due = began + seconds(arrival.time * scale);
                tokio::time::sleep_until(due).await;
                requests.push(tokio::spawn(async move {
                    let sent = Instant::now();
                    match client.clone().collect(client.submit(source, vec![upload]).await?).await {
                        Err(error) if [DROPPED, REFUSED].iter().any(|it| error.to_string().contains(it)) => {
                            Ok(f64::INFINITY)
                        }
                        collected => collected.map(|()| sent.elapsed().as_secs_f64()),
                    }
                }));
            }
            let mut responses = Vec::new();
            for request in requests {
                responses.push(request.await.map_err(Error::failed)??);
            }
            Ok(responses)
        })
    }

    /// Does the work once the edges have found each other.
    fn work<T>(&self, stop: &AtomicBool, work: impl Future<Output = Result<T>>) -> Result<T> {
        let whole = async {
            let assembled = tokio::time::timeout(Duration::from_secs(60), self.assemble()).await;
            assembled.map_err(|_| Error::failed("the edges did not find each other"))??;
            work.await
        };
        runtime()?.block_on(async {
            tokio::select! {
                biased;
                () = stopped(stop) => Err(Error::interrupted("interrupted")),
                result = whole => result,
            }
        })
    }

    async fn call(&self, edge: usize, route: &str, body: Option<Vec<u8>>) -> Result<axum::body::Bytes> {
        let (id, address) = &self.edges[edge];
        let url = format!("http://{address}/v1/{route}");
        let failed = |reason: String| Error::failed(format!("edge {id}: {reason}"));
        let response = body.map_or_else(|| self.http.get(&url), |body| self.http.post(&url).body(body)).send().await;
        let response = response.map_err(|error| failed(error.to_string()))?;
        let status = response.status();
        let bytes = response.bytes().await.map_err(|error| failed(error.to_string()))?;
        if status.is_success() { Ok(bytes) } else { Err(failed(String::from_utf8_lossy(&bytes).into_owned())) }
    }

    async fn json(&self, edge: usize, route: &str, body: Option<Vec<u8>>) -> Result<Value> {
        serde_json::from_slice(&self.call(edge, route, body).await?).map_err(Error::failed)
    }

    /// Waits until each edge knows all the others.
    async fn assemble(&self) -> Result<()> {
        for edge in 0..self.edges.len() {
            while self.json(edge, "state", None).await?["peers"].as_array().map_or(0, Vec::len) + 1 < self.edges.len() {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        }
        Ok(())
    }

    async fn submit(self: Arc<Self>, source: usize, requests: Vec<Upload>) -> Result<Vec<Ticket>> {
        let mut tickets = Vec::new();
        for (destination, query, digest, payload) in requests {
            let route =
                format!("requests?service=emulated&destination={}&{query}&sha256={digest}", self.edges[destination].0);
            let accepted = self.json(source, &route, Some(payload)).await?;
            tickets.push((destination, accepted["id"].as_str().unwrap_or_default().to_owned(), digest));
        }
        Ok(tickets)
    }

    async fn collect(self: Arc<Self>, tickets: Vec<Ticket>) -> Result<()> {
        for (edge, id, digest) in tickets {
            if !self.call(edge, &format!("results/{id}?wait=600"), None).await?.starts_with(digest.as_bytes()) {
                return Err(Error::failed(format!("the result of {id} is not that of the bytes that were sent")));
            }
        }
        Ok(())
    }
}
