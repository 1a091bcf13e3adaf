//! The figures that the paper publishes.

use std::collections::HashMap;

use corais_core::Result;
use corais_core::io::Table;

use crate::pipeline::Row;

/// The paper's figures, as it prints them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Paper(HashMap<[String; 3], String>);

impl Paper {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let names = ["case", "row", "metric", "value"];
        let table = Table::parse("paper.csv", text, &names)?;
        let columns = names.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()?;
        let entry =
            |row| ([0, 1, 2].map(|column| columns[column].text(row).to_owned()), columns[3].text(row).to_owned());
        Ok(Self((0..table.rows()).map(entry).collect()))
    }

    /// The figure for a case (a scale, or an experiment's name), a row and a metric.
    pub fn get(&self, case: &str, row: &str, metric: &str) -> Option<&str> {
        self.0.get(&[case, row, metric].map(str::to_owned)).map(String::as_str)
    }

    /// The figure for a row. A row has a `scale` only if the paper could have one for it.
    pub fn of(&self, row: &Row, metric: &str) -> Option<&str> {
        self.get(row.text("scale"), &row.entry.key(), metric).filter(|_| row.flag("quotes_paper"))
    }
}
