//! Reading another solver's answer to an exported program.

use serde_json::Value;

use crate::io::parse_json;
use crate::{Instance, Result, invalid, require};

/// The assignment in a solution file from Gurobi (text or JSON), CPLEX (XML), CBC, GLPK, HiGHS (raw or pretty) or SCIP.
pub fn parse_solution(text: &str, instance: &Instance) -> Result<Vec<usize>> {
    let columns = if text.trim_start().starts_with('{') { in_json(text)? } else { in_lines(text)? };
    require!(
        !columns.is_empty() || instance.requests().is_empty(),
        "the file names no column such as x_0_0. Check that the solver found a solution, and have it write the columns' names: \
         for Gurobi, a .sol file, or a .json file with JSONSolDetail=1"
    );
    let mut assignment = vec![None; instance.requests().len()];
    for Column { place, pair: (request, edge), value } in columns {
        require!(
            request < assignment.len() && edge < instance.edges().len(),
            "{place}: this instance has no `x_{request}_{edge}`; give the instance that was exported"
        );
        require!(
            value.abs() < 1e-3 || (value - 1.0).abs() < 1e-3,
            "{place}: `x_{request}_{edge}` is {value}; solve the integer program, not its relaxation"
        );
        if value > 0.5 {
            let earlier = assignment[request].replace(edge);
            require!(
                earlier.is_none_or(|other| other == edge),
                "{place}: request {request} is on two edges; give one solution"
            );
        }
    }
    let missing = |request| {
        invalid!(
            "no x_{request}_Q is 1, so request {request} has no edge; check that the solver found a solution to this instance"
        )
    };
    assignment.iter().enumerate().map(|(request, edge)| edge.ok_or_else(|| missing(request))).collect()
}

struct Column {
    place: String,
    pair: (usize, usize),
    value: f64,
}

fn request_and_edge(name: &str) -> Option<(usize, usize)> {
    let (request, edge) = name.strip_prefix("x_")?.split_once('_')?;
    Some((request.parse().ok()?, edge.parse().ok()?))
}

fn in_json(text: &str) -> Result<Vec<Column>> {
    let column = |(index, entry): (usize, &Value)| {
        let pair = request_and_edge(entry["VarName"].as_str().or(entry["VTag"][0].as_str())?)?;
        let value = entry["X"].as_f64().or_else(|| entry["X"].as_str()?.parse().ok())?;
        Some(Column { place: format!("Vars[{index}]"), pair, value })
    };
    Ok(parse_json::<Value>(text)?["Vars"].as_array().into_iter().flatten().enumerate().filter_map(column).collect())
}

fn in_lines(text: &str) -> Result<Vec<Column>> {
    // HiGHS repeats the columns with their dual values, and a CPLEX pool holds several solutions.
    let lines = text.lines().take_while(|line| !line.starts_with("# Dual") && !line.contains("</CPLEXSolution>"));
    let mut columns = Vec::new();
    let mut primal_ends = None;
    for (index, line) in lines.enumerate() {
        // In HiGHS's pretty table some cells are blank, so a value is found by its heading's right edge.
        if line.trim_start().starts_with("Index") && line.trim_end().ends_with("Name") {
            primal_ends = line.find("Primal").map(|start| start + "Primal".len());
        }
        let words: Vec<&str> =
            line.split([' ', '\t', '"', '=', ',', ';', '*']).filter(|word| !word.is_empty()).collect();
        let Some((at, pair)) = words.iter().enumerate().find_map(|(at, word)| Some((at, request_and_edge(word)?)))
        else {
            continue;
        };
        let value = match primal_ends {
            Some(end) => line.get(..end).and_then(|start| start.rsplit(' ').next()),
            None => words.get(words.iter().position(|word| *word == "value").unwrap_or(at) + 1).copied(),
        };
        let place = format!("line {}", index + 1);
        let value = value.and_then(|word| word.parse().ok()).ok_or_else(|| {
            invalid!(
                "{place}: `{}` has no value beside it; give a whole solution file, or lines of `NAME VALUE`",
                words[at]
            )
        })?;
        columns.push(Column { place, pair, value });
    }
    Ok(columns)
}
