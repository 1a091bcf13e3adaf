//! Real server processes on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use super::signals::signal;
use super::*;

struct Server {
    process: Child,
    address: String,
    /// Sent with every call.
    headers: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

impl Server {
    fn start(desk: &Desk, role: &str, yaml: &str) -> Self {
        desk.write(
            "server.yaml",
            if yaml.contains("heartbeat") { yaml.to_owned() } else { format!("heartbeat: 0.3\n{yaml}") },
        );
        let mut process =
            desk.command(&format!("{role} server.yaml --listen 127.0.0.1:0")).stdout(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { process, address: line.rsplit(' ').next().unwrap().to_owned(), headers: String::new() }
    }

    /// An emulated edge with two replicas.
    fn edge(desk: &Desk, id: &str, scheduler: &Self, seconds: f64) -> Self {
        Self::start(
            desk,
            "edge",
            &format!(
                "id: {id}\nscheduler: {}\nservices: {{s: {{replicas: 2, compute: [{seconds}]}}}}",
                scheduler.address
            ),
        )
    }

    fn call(&self, request: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let mut reply = String::new();
        let message = format!("{request} HTTP/1.0\r\n{}Content-Length: {}\r\n\r\n{body}", self.headers, body.len());
        stream.write_all(message.as_bytes()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        (reply[9..12].parse().unwrap(), reply)
    }

    fn submit(&self, query: &str, body: &str) -> String {
        let (status, reply) = self.call(&format!("POST /v1/requests?{query}"), body);
        assert_eq!(status, 202, "{reply}");
        serde_json::from_str::<Value>(reply.lines().last().unwrap()).unwrap()["id"].as_str().unwrap().to_owned()
    }

    fn result(&self, id: &str) -> (u16, String) {
        self.call(&format!("GET /v1/results/{id}?wait=100"), "")
    }

    fn metric(&self, name: &str) -> f64 {
        self.call("GET /metrics", "")
            .1
            .lines()
            .find_map(|line| line.strip_prefix(&format!("corais_{name} "))?.parse().ok())
            .unwrap()
    }

    fn meet(&self, id: &str) {
        eventually(|| self.call("GET /v1/state", "").1.contains(&format!("\"{id}\"")));
    }
}

const RESULTS: &str = "answers_total{outcome=\"result\"}";
const QUEUED: &str = "queue_length{queue=\"local\"}";

#[test]
fn a_result_crosses_into_another_schedulers_region() {
    let desk = Desk::new();
    let east = Server::start(&desk, "scheduler", "");
    let west = Server::start(&desk, "scheduler", &format!("method: pairwise:aware\nneighbours: ['{}']", east.address));
    let [slow, fast, far] = [("slow", &west, 500.0), ("fast", &west, 0.01), ("far", &east, 0.0)]
        .map(|(id, region, time)| Server::edge(&desk, id, region, time));
    [(&slow, "fast"), (&slow, "far"), (&fast, "far")].iter().for_each(|(edge, other)| edge.meet(other));
    let (status, reply) = far.result(&slow.submit("destination=far", "abc"));
    assert!(status == 200 && reply.contains("corais-executor: fast"), "{reply}");
    assert!(reply.ends_with("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"));
    eventually(|| slow.metric("queue_length{queue=\"finished\"}") == 1.0);
    assert_eq!([&slow, &fast, &far].map(|edge| edge.metric(RESULTS)), [0.0, 0.0, 1.0]);
}

#[test]
fn a_request_that_cannot_meet_its_deadline_is_refused_or_dropped() {
    for (scheduler, word) in [("method: admission\nobjective: {missed: 1}", "refused"), ("method: soonest", "dropped")]
    {
        let desk = Desk::new();
        let scheduler = Server::start(&desk, "scheduler", scheduler);
        let keys = format!(
            "id: a\nlate: drop\nscheduler: {}\nservices: {{s: {{replicas: 1, compute: [0, 1]}}}}",
            scheduler.address
        );
        let edge = Server::start(&desk, "edge", &keys);
        edge.meet("a");
        eventually(|| scheduler.call("GET /v1/edges", "").1.contains("\"a\""));
        assert_eq!(edge.result(&edge.submit("work=0.01&deadline=500&attributes=gpu:1", "abc")).0, 200);
        let (status, reply) = edge.result(&edge.submit("work=900&deadline=500", "abc"));
        assert!(status == 502 && reply.contains(word), "{reply}");
        assert_eq!(edge.call("POST /v1/requests?deadline=-1", "abc").0, 400);
    }
}

#[test]
fn each_request_gets_one_result_when_its_executing_edge_and_then_the_scheduler_are_killed() {
    let desk = Desk::new();
    let scheduler = Server::start(&desk, "scheduler", "method: random:1");
    let [source, doomed, client] = [("source", 0.02), ("doomed", 500.0), ("client", 0.02)]
        .map(|(id, time)| Server::edge(&desk, id, &scheduler, time));
    ["doomed", "client"].iter().for_each(|id| source.meet(id));
    let burst = || (0..40).map(|index| source.submit("destination=client", &index.to_string())).collect::<Vec<_>>();

    let mut ids = burst();
    eventually(|| doomed.metric(QUEUED) > 0.0);
    drop(doomed);
    assert!(ids.iter().all(|id| client.result(id).0 == 200) && source.metric("retries_total") > 0.0);
    ids = burst();
    drop(scheduler);
    ids.extend(burst());
    assert!(ids.iter().all(|id| client.result(id).0 == 200));
    assert_eq!((client.metric(RESULTS), source.metric(RESULTS)), (120.0, 0.0));
    eventually(|| source.metric("scheduler_up") == 0.0);
}

#[test]
fn commands_get_the_payload_as_data_and_their_failures_are_clear() {
    let desk = Desk::new();
    let service = |name: &str, more: &str| format!("  {name}: {{replicas: 1, compute: [9], {more}}}\n");
    let services = [
        service("shout", "command: [tr, a-z, A-Z]"),
        service("broken", "command: ['false']"),
        service("slow", "command: [sleep, '500'], time_limit: 0.1"),
        service("chatty", "command: ['yes']"),
    ];
    let edge = Server::start(&desk, "edge", &format!("max_body: 1000\nservices:\n{}", services.concat()));
    assert!(edge.result(&edge.submit("service=shout", "$(touch x); ../y")).1.ends_with("$(TOUCH X); ../Y"));
    for (name, reason) in [("broken", "exit status: 1"), ("slow", "time limit"), ("chatty", "1000 bytes")] {
        let (status, reply) = edge.result(&edge.submit(&format!("service={name}"), ""));
        assert!(status == 502 && reply.contains(reason), "{reply}");
    }
    // It has learned that the command takes far less than 9 s.
    (0..20).for_each(|size| assert_eq!(edge.result(&edge.submit("service=shout", &"a".repeat(size))).0, 200));
    let state: Value = serde_json::from_str(edge.call("GET /v1/state", "").1.lines().last().unwrap()).unwrap();
    assert!(state["services"]["shout"]["compute"][0] != 9.0 && state["services"]["slow"]["compute"][0] == 9.0);
}

#[test]
fn limits_and_guards_answer_with_their_statuses() {
    let desk = Desk::new();
    desk.write("token", "secret\n");
    let mut edge = Server::start(
        &desk,
        "edge",
        "token_file: token\nmax_body: 10\nmax_queue: 1\nservices: {s: {replicas: 1, compute: [500]}}",
    );
    assert_eq!(
        ["GET /health", "GET /metrics", "POST /v1/requests", "POST /v1/messages"].map(|route| edge.call(route, "").0),
        [200, 401, 401, 401]
    );
    edge.headers = "Authorization: Bearer secret\r\n".into();
    let calls = [
        ("", "eleven byte", 413),
        ("service=t", "", 400),
        ("destination=127.0.0.1:1", "", 400),
        ("sha256=00", "a", 400),
        ("", "a", 202),
        ("", "a", 429),
    ];
    for (query, body, status) in calls {
        assert_eq!(edge.call(&format!("POST /v1/requests?{query}"), body).0, status, "{query}");
    }
    assert_eq!(edge.call("POST /v1/messages", "{\"message\":{\"ping\":\"a\"},\"sha256\":\"00\"}\n").0, 400);

    let mut open = Server::start(&desk, "scheduler", "");
    for (headers, status) in [("Host: localhost\r\n", 200), ("Host: example.test\r\n", 403), ("Origin: null\r\n", 403)]
    {
        open.headers = headers.into();
        assert_eq!(open.call("GET /v1/edges", "").0, status);
    }
}

#[test]
fn an_edge_that_is_told_to_stop_leaves_and_drains() {
    let desk = Desk::new();
    let scheduler = Server::start(&desk, "scheduler", "method: local");
    let [mut leaving, staying] = ["leaving", "staying"].map(|id| Server::edge(&desk, id, &scheduler, 0.3));
    leaving.meet("staying");
    let ids: Vec<String> = (0..8).map(|_| leaving.submit("destination=staying", "a")).collect();
    signal(&leaving.process, "TERM");
    assert!(leaving.process.wait().unwrap().success() && ids.iter().all(|id| staying.result(id).0 == 200));
    eventually(|| scheduler.metric("edges") == 1.0);
}

#[test]
fn the_prototype_runs_and_leaves_no_process_behind() {
    let desk = Desk::new();
    let line = "run prototype --set requests=[50] --set requests_a_cell=1 --set methods=[local,corais:10] --set time_scale=0.01 --out out";
    let [tables, said] = desk.expect(0, line);
    assert!(!said.contains("model:") && desk.numbers("out/results.csv", "live").len() == 4, "{said}");
    // No two live times are the same, so these are the stored rows.
    assert_eq!(desk.run(&format!("{line} --resume")), tables);
    assert!(tables.contains("shifted") && tables.contains("11.206") && tables == desk.run("report out"));
    for name in ["INT", "KILL"] {
        let line =
            format!("run prototype --set requests=[1,1000] --set requests_a_cell=1 --set time_scale=1 --out {name}");
        let child = desk.command(&line).stderr(Stdio::piped()).spawn().unwrap();
        eventually(|| desk.path(name).join("journal.jsonl").metadata().is_ok_and(|file| file.len() > 0));
        signal(&child, name);
        // The servers share this pipe, so it ends only when the last of them has.
        assert!(!child.wait_with_output().unwrap().status.success());
    }
}

#[test]
fn an_edge_that_has_just_joined_is_reached_without_waiting_for_a_heartbeat() {
    let desk = Desk::new();
    let scheduler = Server::start(&desk, "scheduler", "heartbeat: 1000\nmethod: dispatcher");
    let [slow, _fast, late] = [(1, "slow", 500.0), (2, "fast", 0.01), (3, "late", 500.0)].map(|(count, id, time)| {
        let services = format!("services: {{s: {{replicas: 4, compute: [{time}]}}}}");
        let edge = Server::start(
            &desk,
            "edge",
            &format!("heartbeat: 1000\nid: {id}\nscheduler: {}\n{services}", scheduler.address),
        );
        eventually(|| scheduler.metric("edges") == f64::from(count));
        edge
    });
    for (source, destination, id) in [(&slow, &late, "late"), (&late, &late, "late"), (&slow, &slow, "slow")] {
        let (status, reply) = destination.result(&source.submit(&format!("destination={id}"), "a"));
        assert!(status == 200 && reply.contains("corais-executor: fast"), "{reply}");
    }
}

#[test]
fn a_request_past_its_deadline_is_stopped_and_has_one_answer() {
    let desk = Desk::new();
    let edge = Server::start(
        &desk,
        "edge",
        "deadline: 0.3\nservices: {s: {replicas: 1, compute: [1], command: [sh, -c, 'echo $$ >> ran; exec sleep 500']}}",
    );
    let ids: Vec<String> = (0..3).map(|_| edge.submit("", "")).collect();
    assert!(ids.iter().all(|id| edge.result(id).0 == 502) && edge.metric(QUEUED) == 0.0);
    let is_alive =
        |id: &str| Command::new("sh").args(["-c", &format!("kill -0 {id} 2>/dev/null")]).status().unwrap().success();
    eventually(|| !desk.read("ran").lines().any(is_alive));
    assert_eq!((edge.metric(RESULTS), edge.metric("answers_total{outcome=\"failure\"}")), (0.0, 3.0));
}

#[test]
fn every_error_is_json_and_a_silent_client_is_dropped() {
    let edge = Server::start(&Desk::new(), "edge", "services: {s: {replicas: 1, compute: [0]}}");
    let send = |text: &str| {
        let mut stream = TcpStream::connect(&edge.address).unwrap();
        stream.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
        stream.write_all(text.as_bytes()).map(|()| stream).unwrap()
    };
    let upload = "POST /v1/requests HTTP/1.0\r\nContent-Length: 100\r\n\r\nhalf";
    let silent = send("POST /v1/requests HTTP/1.1\r\nHo");
    let stalled = send(upload);
    let cut = send(upload);
    cut.shutdown(std::net::Shutdown::Write).unwrap();
    let [silent, stalled, cut] = [silent, stalled, cut].map(|stream| std::io::read_to_string(stream).unwrap());
    assert!(
        silent.is_empty() && stalled.contains(" 408 ") && cut.contains(" 400 ") && cut.contains("cut short"),
        "{silent}{stalled}{cut}"
    );
    for (request, status) in
        [("GET /v1/requests", 405), ("POST /health", 405), ("GET /v1/results/%ff", 400), ("GET /nowhere", 404)]
    {
        let (found, reply) = edge.call(request, "");
        assert!(
            found == status
                && serde_json::from_str::<Value>(reply.lines().last().unwrap()).unwrap()["error"].is_string(),
            "{reply}"
        );
    }
}
