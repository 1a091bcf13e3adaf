//! `corais export` and `corais score`: the way to another solver and back.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use corais_core::io::{read_text, write_atomic};
use corais_core::milp::{parse_solution, to_lp, to_mps};
use corais_core::{Instance, Result, Schedule, Scheduler, Seed, decide};

use super::solve::{Input, render};
use crate::console::{show, warn};

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Lp,
    Mps,
}

#[derive(Args)]
pub(crate) struct Export {
    #[command(flatten)]
    input: Input,
    /// The file to write [default: stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// [default: mps if --out ends in .mps, else lp]
    #[arg(long)]
    format: Option<Format>,
}

impl Export {
    pub fn execute(self) -> Result<()> {
        let named_mps =
            self.out.as_ref().and_then(|out| out.extension()).is_some_and(|ending| ending.eq_ignore_ascii_case("mps"));
        let instance = self.input.read_one()?;
        if !instance.objective().is_makespan() {
            warn("the instance's `objective` has no effect: the integer program lowers the makespan");
        }
        let text = match self.format.unwrap_or(if named_mps { Format::Mps } else { Format::Lp }) {
            Format::Lp => to_lp(&instance)?,
            Format::Mps => to_mps(&instance)?,
        };
        self.out.map_or_else(|| show(text.trim_end()), |out| write_atomic(&out, &text))
    }
}

#[derive(Args)]
pub(crate) struct Score {
    #[command(flatten)]
    input: Input,
    /// The solution file of Gurobi (.sol or .json), CPLEX, CBC, GLPK (from -o), HiGHS (raw or pretty) or SCIP
    solution: PathBuf,
    /// Print the result as `solve --json` does
    #[arg(long)]
    json: bool,
}

struct Given(Vec<usize>);

impl Scheduler for Given {
    fn schedule(&self, _: &Instance, _: Seed) -> Result<Schedule> {
        Ok(Schedule::new(self.0.clone()))
    }
}

impl Score {
    pub fn execute(self) -> Result<()> {
        let instance = self.input.read_one()?;
        let assignment = parse_solution(&read_text(&self.solution)?, &instance)
            .map_err(|error| error.at(self.solution.display()))?;
        show(render(&instance, 0, "external", &decide(&Given(assignment), &instance, Seed::new(0))?, &[], self.json))
    }
}
