//! Dispatching: `cargo bench --bench streams -- [FOLDER] [MODEL]`
//!
//! The folder holds simulations, and `answers.jsonl` with an independent simulator's mean response times.

use std::hint::black_box;
use std::time::Instant;

use corais::edge::Simulation;
use corais::io::{Document, parse_json_lines, read_text};
use corais::*;
use serde_json::Value;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The defaults of `priced` and `card` are the best of these.
fn tune_rules() -> Result<()> {
    let worlds = train::generated_worlds(&Default::default(), Seed::new(1).split("tuning"), 100)?;
    let total = |rule: Rule, world: &Scenario| {
        let mut rng = Seed::new(0).rng();
        world.responses(&world.play(|board, request| rule.choose(board, request, &mut rng))).iter().sum::<f64>()
    };
    println!("Mean response over that of `soonest`, on {} training worlds:\n", worlds.len());
    for rules in [[0.1, 0.25, 0.5, 1.0, 2.0].map(Rule::Priced), [0.5, 1.0, 1.5, 2.0, 4.0].map(Rule::Card)] {
        for rule in rules {
            let ratios: Vec<f64> =
                worlds.iter().map(|world| total(rule, world) / total(Rule::Soonest, world)).collect();
            println!("- {rule:?}: {:.4}", geometric_mean(&ratios));
        }
    }
    Ok(())
}

fn simulation(name: &str, changes: &[&str]) -> Result<Simulation> {
    let mut document = Document::read(format!("{name}.yaml").as_ref())?;
    document.take("kind");
    changes.iter().try_for_each(|change| document.apply(change))?;
    document.typed()
}

fn score_cases(dispatcher: &dyn Scheduler, soonest: &dyn Scheduler) -> Result<()> {
    println!(
        "\n| Case | `soonest` / its answer | `dispatcher` / the better rule | Its P99 / that of `soonest` | With noise and delays, / `soonest` |\n{}|",
        "| --- ".repeat(5)
    );
    let mut columns = [const { Vec::new() }; 4];
    for answer in parse_json_lines(&read_text("answers.jsonl".as_ref())?, |line: Value| Ok(line))? {
        let name = answer["name"].as_str().unwrap_or_default();
        let [rule, priced] = ["soonest", "priced"].map(|key| answer[key].as_f64().unwrap_or(f64::NAN));
        let plain = simulation(name, &[])?;
        let noisy = simulation(name, &["noise=0.3", "latency=0.002", "gather=0.05"])?;
        let (ours, theirs) = (plain.run(dispatcher)?, plain.run(soonest)?);
        let row = [
            theirs.mean_response / rule,
            ours.mean_response / rule.min(priced),
            ours.p99_response / theirs.p99_response,
            noisy.run(dispatcher)?.mean_response / noisy.run(soonest)?.mean_response,
        ];
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        println!("| {name} | {} |", row.map(|value| format!("{value:.3}")).join(" | "));
    }
    println!("| Geometric mean | {} |", columns.map(|column| format!("{:.3}", geometric_mean(&column))).join(" | "));
    Ok(())
}

/// Keeps the instances that a running system asks it to decide.
struct Recorder<'a>(&'a dyn Scheduler, std::sync::Mutex<Vec<Instance>>);

impl Scheduler for Recorder<'_> {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        self.1.lock().map_err(Error::failed)?.push(instance.clone());
        self.0.schedule(instance, seed)
    }
}

fn time_decisions(methods: [(&str, &dyn Scheduler); 2]) -> Result<()> {
    let system: Simulation = io::parse_yaml(
        "{sites: {count: 10}, generator: {preset: busy, transfer_cost: 0.5}, arrivals: {count: 2000, load: 0.8}}",
    )?;
    for (name, method) in methods {
        let recorder = Recorder(method, Default::default());
        system.run(&recorder)?;
        let instances = recorder.1.into_inner().map_err(Error::failed)?;
        let start = Instant::now();
        instances
            .iter()
            .try_for_each(|instance| method.schedule(instance, Seed::new(0)).map(|found| drop(black_box(found))))?;
        println!(
            "\nA decision of `{name}` at 10 edges takes {:.1} µs.",
            start.elapsed().as_secs_f64() * 1e6 / instances.len() as f64
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let registry = App::new().registry("flex")?;
    let models = words.iter().skip(1).map(|model| ("*".into(), model.clone())).collect();
    let dispatcher = registry.build_with("dispatcher", &models)?;
    let soonest = registry.build("soonest")?;
    tune_rules()?;
    std::env::set_current_dir(words.first().map_or("datasets/streams", String::as_str)).map_err(Error::input)?;
    score_cases(dispatcher.as_ref(), soonest.as_ref())?;
    time_decisions([("dispatcher", dispatcher.as_ref()), ("soonest", soonest.as_ref())])
}
