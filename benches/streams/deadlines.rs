//! Deadlines: the methods on `datasets/deadlines`, beside an independent simulator's rules.

use corais::edge::Simulation;
use corais::io::{parse_json_lines, read_text};
use corais::*;
use serde_json::Value;

use super::{geometric_mean, read_settings, time_decisions};

/// The default of `admission` is what this prints.
pub fn tune_rule() -> Result<()> {
    let recipe: train::TrainConfig = read_settings("experiments/models/train-dispatcher-deadlines", &[])?;
    let settings = recipe.data.streams.unwrap_or_default();
    let worlds = train::generated_worlds(&settings, &recipe.objective, Seed::new(1).split("tuning"), 120)?;
    println!(
        "\nOn {} training worlds with deadlines, the best prices are {:?}.",
        worlds.len(),
        tune_admission(&worlds)
    );
    Ok(())
}

/// `admission:case` is tuned on the very requests that it is scored on, as the independent `tuned` was.
pub fn score_cases(registry: &Registry, models: &[String]) -> Result<()> {
    const CASES: [&str; 4] = ["tight", "overload", "priorities", "energy"];
    let open =
        |model: &String| Ok((model.clone(), registry.build_with("dispatcher", &[("*".into(), model.clone())].into())?));
    let dispatchers: Vec<_> = models.iter().map(open).collect::<Result<_>>()?;
    std::env::set_current_dir("datasets/deadlines").map_err(Error::input)?;
    let answers = parse_json_lines(&read_text("answers.jsonl".as_ref())?, |line: Value| Ok(line))?;
    let theirs = |method: &str| {
        let of_method = || answers.iter().filter(|answer| answer["method"] == method && answer["late"] == "drop");
        let of_case = |case| of_method().find(|answer| answer["name"] == case)?["objective"].as_f64();
        CASES.map(|case| of_case(case).unwrap_or(f64::NAN))
    };
    let show = |row: &str, values: &[f64]| {
        let ratios: Vec<f64> = values.iter().zip(theirs("tuned")).map(|(own, tuned)| own / tuned).collect();
        let cells: Vec<String> = values.iter().map(|value| format!("{value:.4}")).collect();
        println!("| {row} | {} | {:.3} |", cells.join(" | "), geometric_mean(&ratios));
    };
    let cases = CASES.iter().map(|case| read_settings(case, &[])).collect::<Result<Vec<Simulation>>>()?;
    let score = |row: &str, run: &dyn Fn(&Simulation) -> Result<edge::Outcome>| {
        let values = cases.iter().map(|case| Ok(run(case)?.objective)).collect::<Result<Vec<f64>>>();
        values.map(|values| show(&format!("`{row}`"), &values))
    };

    println!(
        "| Objective | {} | Over the independent `tuned` |\n{}|",
        CASES.join(" | "),
        "| --- ".repeat(CASES.len() + 2)
    );
    for method in ["one-rule", "tuned"] {
        show(&format!("The independent `{method}`"), &theirs(method));
    }
    for method in ["soonest", "admission:-0.05,0.2,0.6", "admission"] {
        score(method, &|case| case.run(registry.build(method)?.as_ref()))?;
    }
    score("admission:case", &|case| case.run(registry.build(&case.tuned_admission()?)?.as_ref()))?;
    for (model, dispatcher) in &dispatchers {
        score(model, &|case| case.run(dispatcher.as_ref()))?;
    }
    for (model, dispatcher) in &dispatchers {
        time_decisions(model, dispatcher.as_ref(), &cases[0])?;
    }
    time_decisions("admission", &Admission::TUNED, &cases[0])
}
