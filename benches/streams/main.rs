//! Dispatching: `cargo bench --bench streams -- [FOLDER] [MODEL...]`, `-- deadlines [MODEL...]`, or
//! `-- rules` for the rules' defaults.
//!
//! The folder holds simulations, and `rivals.jsonl` with an independent simulator's mean response times.

mod deadlines;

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

/// Each default is the best of its row here.
fn tune_rules() -> Result<()> {
    let recipe: train::TrainConfig = read_settings("experiments/models/train-dispatcher", &[])?;
    let worlds = train::generated_worlds(
        &recipe.data.streams.unwrap_or_default(),
        &recipe.objective,
        Seed::new(1).split("tuning"),
        60,
    )?;
    let totals = |choose: &dyn Fn(&Board, usize, &mut Rng) -> usize| -> Vec<f64> {
        let mut rng = Seed::new(0).rng();
        let mut total = |world: &Scenario| {
            world.responses(&world.play(|board, request| choose(board, request, &mut rng))).iter().sum()
        };
        worlds.iter().map(&mut total).collect()
    };
    let soonest = totals(&|board, request, rng| Rule::Soonest.choose(board, request, rng));
    let show = |method: &dyn std::fmt::Debug, choose: &dyn Fn(&Board, usize, &mut Rng) -> usize| {
        let ratios: Vec<f64> = totals(choose).iter().zip(&soonest).map(|(own, rule)| own / rule).collect();
        println!("- {method:?}: {:.4}", geometric_mean(&ratios));
    };
    println!("Mean response over that of `soonest`, on {} training worlds:\n", worlds.len());
    let [spare, price] = tune(&worlds);
    let prices = [-0.8, -0.7, -0.6, -0.5, -0.4, -0.2, 0.1].map(Rule::Priced);
    let thresholds = [0.5, 2.0, 8.0, 16.0, 64.0].map(Rule::Card);
    let others = [Rule::Tuned { spare, price }, Rule::Marginal, Rule::LeastWork, Rule::ShortestQueue, Rule::TwoChoices];
    for rule in [&prices[..], &thresholds, &others].concat() {
        show(&rule, &|board, request, rng| rule.choose(board, request, rng));
    }
    // These take about the same time. More futures always help, so only their length has a best value.
    for [futures, arrivals] in [[32, 8], [16, 16], [8, 32]] {
        let lookahead = Lookahead { futures, arrivals };
        show(&lookahead, &|board, request, rng| lookahead.choose(board, request, rng));
    }
    Ok(())
}

fn read_settings<T: serde::de::DeserializeOwned>(name: &str, changes: &[&str]) -> Result<T> {
    let mut document = Document::read(format!("{name}.yaml").as_ref())?;
    if let Some(Value::String(base)) = document.take("base") {
        document.inherit(Document::read(document.locate(&format!("{base}.yaml")).as_ref())?);
    }
    document.take("kind");
    changes.iter().try_for_each(|change| document.apply(change))?;
    document.typed()
}

type Named = (String, Box<dyn Scheduler>);

/// `tuned:case` is tuned on the very requests that it is scored on, which no real rival could be.
fn score_cases(registry: &Registry, dispatchers: &[Named]) -> Result<()> {
    const RIVALS: [&str; 7] = ["least-work", "card", "priced", "marginal", "tuned", "lookahead", "tuned:case"];
    let answers = parse_json_lines(&read_text("rivals.jsonl".as_ref())?, |line: Value| Ok(line))?;
    let mut rows: Vec<(String, Vec<f64>)> = Vec::new();
    let mut note = |row: String, ratio: f64| match rows.iter_mut().find(|known| known.0 == row) {
        Some(known) => known.1.push(ratio),
        None => rows.push((row, vec![ratio])),
    };
    let names: Vec<&str> = answers.iter().map(|answer| answer["name"].as_str().unwrap_or_default()).collect();
    for (answer, name) in answers.iter().zip(&names) {
        let plain: Simulation = read_settings(name, &[])?;
        let noisy: Simulation = read_settings(name, &["noise=0.3", "latency=0.002", "gather=0.05"])?;
        let run = |method: &str| plain.run(registry.build(method)?.as_ref());
        for method in ["soonest", "least-work", "marginal", "tuned:1.25,1"] {
            let theirs = answer[method.split(':').next().unwrap_or_default()].as_f64().unwrap_or(f64::NAN);
            note(format!("`{method}`, over the independent simulator's"), run(method)?.mean_response / theirs);
        }
        let soonest = run("soonest")?;
        let noisy_soonest = noisy.run(&Rule::Soonest)?;
        for rival in RIVALS {
            let method = if rival == "tuned:case" { plain.tuned_method()? } else { rival.to_owned() };
            note(format!("`{rival}`"), run(&method)?.mean_response / soonest.mean_response);
        }
        for (model, dispatcher) in dispatchers {
            let outcome = plain.run(dispatcher.as_ref())?;
            note(format!("`{model}`"), outcome.mean_response / soonest.mean_response);
            note(format!("`{model}`, 99th percentile"), outcome.p99_response / soonest.p99_response);
            let disturbed = noisy.run(dispatcher.as_ref())?.mean_response / noisy_soonest.mean_response;
            note(format!("`{model}`, with noise, delays and rounds"), disturbed);
        }
    }
    println!("| Over `soonest` | {} | Geometric mean |\n{}|", names.join(" | "), "| --- ".repeat(names.len() + 2));
    for (row, ratios) in rows {
        let cells: Vec<String> = ratios.iter().map(|ratio| format!("{ratio:.3}")).collect();
        println!("| {row} | {} | {:.3} |", cells.join(" | "), geometric_mean(&ratios));
    }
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

/// The median of many short turns, so that other work on the machine counts little.
fn time_decisions(name: &str, method: &dyn Scheduler, system: &Simulation) -> Result<()> {
    const TURN: usize = 10;
    let recorder = Recorder(method, Default::default());
    system.run(&recorder)?;
    let mut seconds = Vec::new();
    for turn in recorder.1.into_inner().map_err(Error::failed)?.chunks_exact(TURN) {
        let start = Instant::now();
        for instance in turn {
            black_box(method.schedule(instance, Seed::new(0))?);
        }
        seconds.push(start.elapsed().as_secs_f64() / TURN as f64);
    }
    seconds.sort_by(f64::total_cmp);
    println!("\nA decision of `{name}` at 10 edges takes {:.1} µs.", seconds[seconds.len() / 2] * 1e6);
    Ok(())
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if words == ["rules"] {
        return deadlines::tune_rule().and_then(|()| tune_rules());
    }
    let registry = App::new().registry("flex")?;
    let has_deadlines = words.first().is_some_and(|word| word == "deadlines");
    let shipped = if has_deadlines { "dispatcher-deadlines" } else { "dispatcher-v2" };
    let models = if words.len() > 1 { words[1..].to_vec() } else { vec![shipped.to_owned()] };
    if has_deadlines {
        return deadlines::score_cases(&registry, &models);
    }
    let open = |model: String| Ok((model.clone(), registry.build_with("dispatcher", &[("*".into(), model)].into())?));
    let dispatchers: Vec<Named> = models.into_iter().map(open).collect::<Result<_>>()?;
    std::env::set_current_dir(words.first().map_or("datasets/streams", String::as_str)).map_err(Error::input)?;
    score_cases(&registry, &dispatchers)?;
    let system: Simulation = io::parse_yaml(
        "{sites: {count: 10}, generator: {preset: busy, transfer_cost: 0.5}, arrivals: {count: 4000, load: 0.8}, decision_time: 0}",
    )?;
    dispatchers.iter().try_for_each(|(name, dispatcher)| time_decisions(name, dispatcher.as_ref(), &system))?;
    ["soonest", "tuned", "lookahead"]
        .into_iter()
        .try_for_each(|rule| time_decisions(rule, registry.build(rule)?.as_ref(), &system))
}
