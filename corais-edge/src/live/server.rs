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
use axum::{Json, Router};
use corais_core::{Error, Result};
use http_body_util::BodyExt;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use sha2::{Digest, Sha256};
use tokio::net::TcpListener;

/// Room for the largest message that has no payload.
pub(super) const MESSAGE_BYTES: usize = 32 << 20;

/// How long a client may take over its headers, pause in its body, or leave its connection idle.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);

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
        .method_not_allowed_fallback(async || {
            Rejection::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "this route takes another method; the `Allow` header says which",
            )
        })
        .layer(from_fn_with_state(digest, guard));
    let (ended, ending) = tokio::sync::watch::channel(());
    let accept = async {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => drop(tokio::spawn(converse(stream, routes.clone(), ending.clone()))),
                // Out of file handles, most likely; some come free as connections end.
                Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
            }
        }
    };
    tokio::select! {
        () = end => {}
        () = accept => {}
    }
    drop((listener, ending));
    ended.send(()).ok();
    tokio::time::timeout(Duration::from_secs(1), ended.closed()).await.ok();
}

/// axum's own loop sets no limit on the time for headers.
async fn converse(stream: tokio::net::TcpStream, routes: Router, mut ending: tokio::sync::watch::Receiver<()>) {
    stream.set_nodelay(true).ok();
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
    let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes)));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = ending.changed() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.ok();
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
        None => as_json(next.run(request).await).await,
    }
}

/// Gives axum's own errors, such as a path that is not UTF-8, the form of ours.
async fn as_json(response: Response) -> Response {
    let is_json = response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
    if is_json || response.status().is_success() {
        return response;
    }
    let (head, body) = response.into_parts();
    let text = read_body(body, MESSAGE_BYTES).await.unwrap_or_default();
    Rejection::new(head.status, String::from_utf8_lossy(&text)).into_response()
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

pub(super) async fn read_body(mut body: Body, limit: usize) -> Result<Bytes, Rejection> {
    let stalled = |_| {
        Rejection::new(
            StatusCode::REQUEST_TIMEOUT,
            format!("the body paused for {} s; send it again", PATIENCE.as_secs()),
        )
    };
    let mut bytes = Vec::new();
    while let Some(frame) = tokio::time::timeout(PATIENCE, body.frame()).await.map_err(stalled)? {
        let frame = frame.map_err(|_| Rejection::bad("the body was cut short or is malformed; send it again"))?;
        let data = frame.into_data().unwrap_or_default();
        if bytes.len() + data.len() > limit {
            return Err(Rejection::too_large(limit));
        }
        bytes.extend_from_slice(&data);
    }
    Ok(bytes.into())
}

/// One metric in Prometheus's text format. Each sample has its labels, braces included.
pub(super) fn metric(name: &str, help: &str, samples: impl IntoIterator<Item = (impl Display, f64)>) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let lines: String = samples.into_iter().map(|(labels, value)| format!("corais_{name}{labels} {value}\n")).collect();
    format!("# HELP corais_{name} {help}\n# TYPE corais_{name} {kind}\n{lines}")
}
