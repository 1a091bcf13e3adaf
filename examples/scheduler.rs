//! A scheduler of your own, with the whole command line:
//!
//! `cargo run --release --example scheduler -- run --set 'methods=[fastest, earliest]'`

use corais::{App, Instance, Result, Schedule, Scheduler, Seed};

/// Sends each request to the edge that computes it fastest, however busy that edge is.
struct Fastest;

impl Scheduler for Fastest {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        let fastest = |request: usize| {
            let time = |edge: &usize| instance.time(request, *edge);
            instance.allowed_edges(request).min_by(|a, b| time(a).total_cmp(&time(b))).unwrap_or_default()
        };
        Ok(Schedule::new((0..instance.requests().len()).map(fastest).collect()))
    }
}

fn main() -> std::process::ExitCode {
    App::new().scheduler("fastest", "the edge that computes it fastest", Fastest).main()
}
