//! A scheduler of your own, with the whole command line:
//!
//! `cargo run --release --example scheduler -- run --set 'methods=[round-robin, earliest]'`

use corais::{App, Instance, Result, Schedule, Scheduler, Seed};

struct RoundRobin;

impl Scheduler for RoundRobin {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(Schedule::new((0..instance.edges().len()).cycle().take(instance.requests().len()).collect()))
    }
}

fn main() -> std::process::ExitCode {
    App::new().scheduler("round-robin", "each edge in turn", RoundRobin).main()
}
