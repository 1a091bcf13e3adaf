//! Each method against other solvers' answers: `cargo bench --bench quality -- [FOLDER] [METHOD]...`
//!
//! The folder holds pairs of `NAME.jsonl` and `NAME.answers.jsonl`.

use corais::io::{parse_json_lines, read_text};
use corais::*;
use serde_json::Value;

const METHODS: &str = "earliest search:10ms search:100ms untrained:1000 corais:greedy corais:1000 corais:aware untrained:aware \
    pairwise:greedy pairwise:100 pairwise:aware untrained-pairwise:aware";

fn main() -> Result<()> {
    let mut methods: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let folder = if methods.is_empty() { "datasets/cases".into() } else { methods.remove(0) };
    if methods.is_empty() {
        methods = METHODS.split(' ').map(str::to_owned).collect();
    }
    let paths =
        std::fs::read_dir(&folder).map_err(Error::input)?.flatten().map(|entry| entry.path().display().to_string());
    let mut stems: Vec<String> =
        paths.filter_map(|path| Some(path.strip_suffix(".answers.jsonl")?.to_owned())).collect();
    stems.sort();

    let registry = App::new().registry("flex")?;
    println!(
        "| Cases | Method | Mean ratio to the answers | Of the bound | Mean ms | Longest ms | Unsolved |\n{}|",
        "| --- ".repeat(7)
    );
    for stem in stems {
        let answers = parse_json_lines(&read_text(format!("{stem}.answers.jsonl").as_ref())?, |line: Value| {
            Ok(line["makespan"].as_f64().unwrap())
        })?;
        let instances = Instance::read_all(format!("{stem}.jsonl"))?;
        for method in &methods {
            let scheduler = registry.build(method)?;
            let mut sums = [0.0; 3];
            let mut solved = 0.0;
            let mut longest = 0.0_f64;
            for (instance, answer) in instances.iter().zip(&answers) {
                let decision = decide(scheduler.as_ref(), instance, Seed::new(0))?;
                scheduler.settle();
                longest = longest.max(decision.seconds * 1e3);
                if let Some(makespan) = decision.makespan {
                    let terms = [makespan / answer, lower_bound(instance) / answer, decision.seconds * 1e3];
                    (sums, solved) = (std::array::from_fn(|index| sums[index] + terms[index]), solved + 1.0);
                }
            }
            let [gap, bound, time] = sums.map(|sum| sum / solved);
            let name = stem.rsplit('/').next().unwrap_or_default();
            println!(
                "| {name} | {method} | {gap:.4} | {bound:.4} | {time:.2} | {longest:.2} | {} |",
                instances.len() as f64 - solved
            );
        }
    }
    Ok(())
}
