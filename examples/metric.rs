//! Two metrics of your own, one for batches and one for streams:
//!
//! `cargo run --release --example metric -- run --set 'metrics=[gap, moved]' --set 'figures=[{x: moved, y: gap}]'`
//!
//! `cargo run --release --example metric -- simulate --set 'metrics=[mean_response, on_time]'`

use corais::{App, Instance, Metric, Served};

/// The share of the requests that leave their source.
fn moved(instance: &Instance, assignment: &[usize]) -> f64 {
    let requests = instance.requests().iter().zip(assignment);
    requests.filter(|(request, edge)| request.source != **edge).count() as f64 / assignment.len() as f64
}

/// Its mean is the share of the results that come within two seconds.
fn on_time(served: &Served) -> f64 {
    f64::from(served.response <= 2.0)
}

fn main() -> std::process::ExitCode {
    App::new()
        .metric("moved", Metric::of_schedule(moved))
        .metric("on_time", Metric::of_request(on_time).higher_is_better())
        .main()
}
