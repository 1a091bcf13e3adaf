//! The integer program in the two formats that every solver reads.
//!
//! Columns are named by index, so nothing from the user's ids can break the syntax.

use super::program::Program;
use crate::{Instance, Result};

/// The program in a unit that suits solvers' absolute tolerances, and the comment that says so.
fn scaled(instance: &Instance) -> Result<(Program, String)> {
    let typical = Program::typical_makespan(instance)?;
    // A power of ten keeps the numbers readable, and an instance that needs no scaling keeps its own.
    let power = if typical > 0.0 && !(1.0..1e3).contains(&typical) { typical.log10().floor() as i32 - 1 } else { 0 };
    let header = format!(
        "corais integer program, version 1: x_Z_Q is 1 if request Z runs on edge Q, both from 0; times are in units of 1e{power}"
    );
    Ok((Program::new(instance, 10f64.powi(power))?, header))
}

/// The instance's integer program in CPLEX's LP format. Its first line gives its unit of time.
pub fn to_lp(instance: &Instance) -> Result<String> {
    let (program, header) = scaled(instance)?;
    let mut lines = vec![format!("\\ {header}"), "Minimize".into(), " obj: makespan".into(), "Subject To".into()];
    for (index, row) in program.rows.iter().enumerate() {
        let term = |(column, coefficient): &(usize, f64)| {
            let sign = if *coefficient < 0.0 { '-' } else { '+' };
            format!("{sign} {:?} {}", coefficient.abs(), program.column_name(*column))
        };
        // Some readers limit the length of a line.
        let sum: Vec<String> =
            row.terms.chunks(4).map(|terms| terms.iter().map(term).collect::<Vec<_>>().join(" ")).collect();
        lines.push(format!(" c{index}: {} {} {:?}", sum.join("\n   "), if row.equal { "=" } else { ">=" }, row.bound));
    }
    lines.push("Bounds".into());
    lines.extend(floors(&program).map(|(name, floor)| format!(" {name} >= {floor:?}")));
    lines.push("Binaries".into());
    lines.extend((0..program.binaries()).map(|column| format!(" {}", program.column_name(column))));
    lines.push("End\n".into());
    Ok(lines.join("\n"))
}

/// The same in free-form MPS.
pub fn to_mps(instance: &Instance) -> Result<String> {
    let (program, header) = scaled(instance)?;
    let mut lines = vec![format!("* {header}"), "NAME corais FREE".into(), "ROWS".into(), " N obj".into()];
    let mut columns = vec![Vec::new(); program.objective() + 1];
    columns[program.objective()].push("obj 1".to_owned());
    for (index, row) in program.rows.iter().enumerate() {
        lines.push(format!(" {} c{index}", if row.equal { 'E' } else { 'G' }));
        for (column, coefficient) in &row.terms {
            columns[*column].push(format!("c{index} {coefficient:?}"));
        }
    }
    lines.extend(["COLUMNS".into(), " MARKER 'MARKER' 'INTORG'".into()]);
    for (column, entries) in columns.iter().enumerate() {
        if column == program.binaries() {
            lines.push(" MARKER 'MARKER' 'INTEND'".into());
        }
        let name = program.column_name(column);
        lines.extend(entries.iter().map(|entry| format!(" {name} {entry}")));
    }
    lines.push("RHS".into());
    lines.extend(program.rows.iter().enumerate().map(|(index, row)| format!(" rhs c{index} {:?}", row.bound)));
    lines.push("BOUNDS".into());
    lines.extend((0..program.binaries()).map(|column| format!(" UP bound {} 1", program.column_name(column))));
    lines.extend(floors(&program).map(|(name, floor)| format!(" LO bound {name} {floor:?}")));
    lines.push("ENDATA\n".into());
    Ok(lines.join("\n"))
}

fn floors(program: &Program) -> impl Iterator<Item = (String, f64)> {
    program.floors.iter().enumerate().map(|(index, floor)| (program.column_name(program.binaries() + index), *floor))
}
