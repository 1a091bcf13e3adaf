//! What both servers share: the socket, the guard, the clock and the form of errors and metrics.

use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use axum::{Json, Router};
use corais_core::{Error, Result};
use sha2::{Digest, Sha256};
use tokio::net::TcpListener;

/// Room for the largest message that has no payload.
pub(super) const MESSAGE_BYTES: usize = 32 << 20;

/// Told the server's address once it takes requests.
pub type Listening<'a> = &'a dyn Fn(SocketAddr);

pub(super) fn runtime() -> Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread().enable_all().build().map_err(Error::failed)
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// At most 30 years, so that a clock can add it.
pub(super) fn seconds(value: f64) -> Duration {
    Duration::try_from_secs_f64(value.min(1e9)).unwrap_or_default()
}

/// Microseconds since 1970: above any number that an earlier start has counted to.
pub(super) fn boot_number() -> u64 {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}

pub(super) async fn until(done: impl Fn() -> bool) {
    while !done() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

pub(super) async fn stopped(stop: &AtomicBool) {
    until(|| stop.load(Ordering::Relaxed)).await;
}

pub(super) async fn bind(address: SocketAddr) -> Result<(TcpListener, SocketAddr)> {
    let refused = |error| Error::failed(format!("cannot listen on {address}: {error}; choose another `listen`"));
    let listener = TcpListener::bind(address).await.map_err(refused)?;
    let bound = listener.local_addr().map_err(refused)?;
    Ok((listener, bound))
}

/// Serves until `end`, and then lets the answers under way go out.
pub(super) async fn serve(listener: TcpListener, routes: Router, token: Option<&str>, end: impl Future<Output = ()>) {
    let digest: Arc<Option<_>> = Arc::new(token.map(|token| Sha256::digest(format!("Bearer {token}")).into()));
    let routes = routes
        .fallback(async || Rejection::new(StatusCode::NOT_FOUND, "there is no such route"))
        .layer(from_fn_with_state(digest, guard));
    let (ended, ending) = tokio::sync::oneshot::channel::<()>();
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let server = tokio::spawn(
        axum::serve(listener, routes).with_graceful_shutdown(async { ending.await.unwrap_or_default() }).into_future(),
    );
    end.await;
    drop(ended);
    tokio::time::timeout(Duration::from_secs(1), server).await.ok();
}

async fn guard(State(token): State<Arc<Option<[u8; 32]>>>, request: Request, next: Next) -> Response {
    let headers = request.headers();
    let header = |name| headers.get(name).map(|value| value.as_bytes());
    let refusal = match *token {
        _ if request.uri().path() == "/health" => None,
        // Comparing digests says nothing of how much of the token was right.
        Some(token) => (Sha256::digest(header(header::AUTHORIZATION).unwrap_or_default())[..] != token)
            .then_some((StatusCode::UNAUTHORIZED, "send the token as `Authorization: Bearer TOKEN`")),
        // Any web page can make a browser call loopback.
        None => (header(header::ORIGIN).is_some() || !header(header::HOST).is_none_or(is_loopback_host)).then_some((
            StatusCode::FORBIDDEN,
            "without a token only programs on this machine are served; set CORAIS_TOKEN",
        )),
    };
    match refusal {
        Some((status, reason)) => Rejection::new(status, reason).into_response(),
        None => next.run(request).await,
    }
}

fn is_loopback_host(host: &[u8]) -> bool {
    let authority = axum::http::uri::Authority::try_from(host);
    let is_loopback = |name: &str| {
        name == "localhost" || name.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    authority.is_ok_and(|authority| is_loopback(authority.host()))
}

/// An error status, with its reason as JSON.
pub(super) struct Rejection(StatusCode, String);

impl Rejection {
    pub fn new(status: StatusCode, reason: impl Display) -> Self {
        Self(status, reason.to_string())
    }

    pub fn bad(reason: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, reason)
    }

    pub fn too_large(limit: usize) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the limit is {limit} bytes; send less, or raise `max_body`"))
    }
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}

pub(super) async fn read_body(body: Body, limit: usize) -> Result<Bytes, Rejection> {
    axum::body::to_bytes(body, limit).await.map_err(|_| Rejection::too_large(limit))
}

/// One metric in Prometheus's text format. Each sample has its labels, braces included.
pub(super) fn metric(name: &str, help: &str, samples: impl IntoIterator<Item = (impl Display, f64)>) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let lines: String = samples.into_iter().map(|(labels, value)| format!("corais_{name}{labels} {value}\n")).collect();
    format!("# HELP corais_{name} {help}\n# TYPE corais_{name} {kind}\n{lines}")
}
