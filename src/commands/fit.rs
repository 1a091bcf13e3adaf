//! `corais fit`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use corais_bench::parts::{Figure, fit_figure, significant};
use corais_core::io::{Table, Wanted};
use corais_core::{Result, fit_compute, require};
use serde_json::json;

use crate::console::{show, warn};

#[derive(Args)]
pub(crate) struct Fit {
    /// A row for each measurement, as .csv, .jsonl, .parquet or .swf; the text forms also with .gz
    file: PathBuf,
    /// The column of input sizes
    #[arg(long, value_name = "COLUMN")]
    size: String,
    /// The column of times
    #[arg(long, value_name = "COLUMN")]
    time: String,
    /// The names of all columns, for a CSV file without a header
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    columns: Vec<String>,
    /// The polynomial's degree
    #[arg(long, default_value_t = 1)]
    degree: usize,
    /// Fit once for each value of this column, such as a device's name; repeat it for several
    #[arg(long, value_name = "COLUMN", visible_alias = "group-by")]
    group: Vec<String>,
    /// Draw the points and curves to a .svg, .pdf or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print a line of JSON for each fit
    #[arg(long)]
    json: bool,
}

impl Fit {
    pub fn execute(self) -> Result<()> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let mut lines = Vec::new();
        let mut fits = Vec::new();
        let mut unfitted = Vec::new();
        for (group, points) in self.read_groups()? {
            let place = if self.group.is_empty() { String::new() } else { format!(", group `{group}`") };
            let fit = match fit_compute(&points, self.degree) {
                Ok(fit) => fit,
                Err(error) => {
                    unfitted.push(error.at(format!("{}{place}", self.file.display())));
                    continue;
                }
            };
            lines.push(self.describe(&group, &fit));
            fits.push((if self.group.is_empty() { self.time.clone() } else { group }, points, fit.compute));
        }
        if lines.is_empty() {
            return Err(unfitted.remove(0));
        }
        unfitted.iter().for_each(|error| warn(format!("{error}. It is left out")));
        if let Some(path) = &self.plot {
            fit_figure(&self.size, &self.time, fits)?.save(path)?;
        }
        show(lines.join("\n"))
    }

    fn read_groups(&self) -> Result<BTreeMap<String, Vec<(f64, f64)>>> {
        let wanted: Vec<&str> = [&self.size, &self.time].into_iter().chain(&self.group).map(String::as_str).collect();
        let table =
            Table::read_only(&self.file, &Wanted { required: &wanted, header: &self.columns, ..Wanted::default() })?;
        require!(table.rows() > 0, "{}: there are no rows under the header; add measurements", self.file.display());
        table.warnings.iter().for_each(warn);
        let sizes = table.column(&self.size)?.amounts()?;
        let times = table.column(&self.time)?.amounts()?;
        let columns = self.group.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()?;
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (row, point) in sizes.into_iter().zip(times).enumerate() {
            groups
                .entry(columns.iter().map(|column| column.text(row)).collect::<Vec<_>>().join(" / "))
                .or_default()
                .push(point);
        }
        Ok(groups)
    }

    fn describe(&self, group: &str, fit: &corais_core::Fit) -> String {
        if self.json {
            let mut line = json!(fit);
            if !self.group.is_empty() {
                line["group"] = group.into();
            }
            return line.to_string();
        }
        let compute: Vec<String> = fit.compute.coefficients().iter().map(|value| significant(*value, 6)).collect();
        let name =
            if self.group.is_empty() { String::new() } else { format!("{}: ", group.replace(char::is_control, " ")) };
        format!(
            "{name}compute [{}], R² {:.4}, RMSE {}, {} points",
            compute.join(", "),
            fit.r_squared,
            significant(fit.rmse, 4),
            fit.points
        )
    }
}
