//! Reading another solver's answer to an exported program.

use crate::{Error, Instance, Result, require};

/// The assignment in a solution file from Gurobi, CPLEX (XML), CBC, HiGHS or SCIP.
///
/// All of them give a column's name and then its value on one line.
pub fn parse_solution(text: &str, instance: &Instance) -> Result<Vec<usize>> {
    let mut assignment = vec![None; instance.requests().len()];
    // HiGHS repeats the columns with their dual values, and a CPLEX pool holds several solutions.
    let lines = text.lines().take_while(|line| !line.starts_with("# Dual") && !line.contains("</CPLEXSolution>"));
    for (index, line) in lines.enumerate() {
        read_line(line, instance.edges().len(), &mut assignment)
            .map_err(|error| error.at(format!("line {}", index + 1)))?;
    }
    let missing = |request| {
        Error::input(format!(
            "no x_{request}_Q is 1, so request {request} has no edge; check that the solver found a solution to this instance"
        ))
    };
    assignment.iter().enumerate().map(|(request, edge)| edge.ok_or_else(|| missing(request))).collect()
}

fn read_line(line: &str, edges: usize, assignment: &mut [Option<usize>]) -> Result<()> {
    let words: Vec<&str> = line.split([' ', '\t', '"', '=', ',']).filter(|word| !word.is_empty()).collect();
    let column = words.iter().enumerate().find_map(|(at, word)| {
        let (request, edge) = word.strip_prefix("x_")?.split_once('_')?;
        Some((at, request.parse::<usize>().ok()?, edge.parse::<usize>().ok()?))
    });
    let Some((at, request, edge)) = column else { return Ok(()) };
    let name = words[at];
    require!(
        request < assignment.len() && edge < edges,
        "this instance has no `{name}`; give the instance that was exported"
    );

    let before_value = words.iter().position(|word| *word == "value").unwrap_or(at);
    let value = words.get(before_value + 1).and_then(|word| word.parse::<f64>().ok());
    let value =
        value.ok_or_else(|| Error::input(format!("`{name}` has no value after it; the file may be cut short")))?;
    require!(
        value.abs() < 1e-3 || (value - 1.0).abs() < 1e-3,
        "`{name}` is {value}; solve the integer program, not its relaxation"
    );
    if value > 0.5 {
        require!(
            assignment[request].is_none_or(|other| other == edge),
            "request {request} is on two edges; give one solution"
        );
        assignment[request] = Some(edge);
    }
    Ok(())
}
