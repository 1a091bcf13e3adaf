//! Time and memory at large sizes. Each row runs in a process of its own, so that its memory is its own.

use std::process::Command;
use std::time::Instant;

use corais::edge::Simulation;
use corais::*;

mod common;

const ROWS: [(&str, &str, &str); 3] = [
    ("calibrated", "2000,1000,15000", "earliest search:1s pairwise:greedy corais:1000 milp:1s"),
    ("busy", "750,375,15000", "earliest search:1s pairwise:greedy pairwise:aware untrained-pairwise:aware"),
    ("calibrated", "2000,1000,150000", "earliest search:1s pairwise:greedy"),
];

fn main() -> Result<()> {
    let (words, registry): (Vec<String>, _) =
        (std::env::args().filter(|word| word != "--bench").collect(), App::new().registry("flex")?);
    if let [_, preset, scale, method] = &words[..] {
        let instance = common::generate(preset.parse()?, scale);
        let decision = decide(registry.build(method)?.as_ref(), &instance, Seed::new(0))?;
        let gap =
            decision.makespan.map_or("unsolved".into(), |makespan| format!("{:.4}", makespan / lower_bound(&instance)));
        println!(
            "| {preset} {} | `{method}` | {gap} | {:.2} | {} |",
            scale.parse::<Scale>()?,
            decision.seconds,
            common::peak_megabytes()
        );
        return Ok(());
    }
    println!("| Instance | Method | Makespan / bound | Seconds | MB |\n{}|", "| --- ".repeat(5));
    for (preset, scale, methods) in ROWS {
        for method in methods.split(' ') {
            assert!(Command::new(&words[0]).args([preset, scale, method]).status().map_err(Error::failed)?.success());
        }
    }
    for (edges, requests) in [(5, 1_000_000), (500, 20_000)] {
        let keys = format!(
            "{{sites: {{count: {edges}}}, generator: {{preset: busy}}, arrivals: {{count: {requests}, rate: {}}}, mobility: 0.3}}",
            3 * edges
        );
        let simulation = io::parse_yaml::<Simulation>(&keys)?;
        let start = Instant::now();
        let rate =
            simulation.run(registry.build("earliest")?.as_ref())?.completed as f64 / start.elapsed().as_secs_f64();
        println!(
            "\nThe simulator ran {requests} requests on {edges} edges under `earliest`: {rate:.0} a second, within {} MB.",
            common::peak_megabytes()
        );
    }
    Ok(())
}
