//! The stored rows of a built-in sweep: each seed's mean gap.

use corais_core::io::Table;
use corais_core::{Method, Result};

/// One method on one case, with each seed's model of one setting.
#[derive(Clone, Debug)]
pub(crate) struct SweepCell {
    pub setting: String,
    /// The case's scale.
    pub scale: String,
    pub method: String,
    pub gaps: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct SweepRows(pub Vec<SweepCell>);

impl SweepCell {
    /// Settings differ in their network, and share the rest of a method string.
    pub fn column(&self) -> String {
        format!("{} :{}", self.scale, Method::parse(&self.method).argument.unwrap_or_default())
    }
}

impl SweepRows {
    /// Parses a sweep's `tables/sweep-evaluation-seeds.csv`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let table = Table::parse(name, text, &["Setting", "Case", "Method", "Gap-M"])?;
        let (settings, cases, methods) = (table.column("Setting")?, table.column("Case")?, table.column("Method")?);
        let mut cells: Vec<SweepCell> = Vec::new();
        for (row, gap) in table.column("Gap-M")?.numbers()?.into_iter().enumerate() {
            let scale = cases.text(row).split_once(' ').map_or("", |parts| parts.1);
            let key = [settings.text(row), scale, methods.text(row)].map(str::to_owned);
            match cells.iter_mut().find(|cell| [&cell.setting, &cell.scale, &cell.method] == key.each_ref()) {
                Some(cell) => cell.gaps.push(gap),
                None => {
                    let [setting, scale, method] = key;
                    cells.push(SweepCell { setting, scale, method, gaps: vec![gap] });
                }
            }
        }
        Ok(Self(cells))
    }

    /// The values of one field, each once, in order.
    pub fn distinct(&self, field: impl Fn(&SweepCell) -> String) -> Vec<String> {
        let mut seen = std::collections::HashSet::new();
        self.0.iter().map(field).filter(|value| seen.insert(value.clone())).collect()
    }

    pub fn get(&self, setting: &str, column: &str) -> Option<&SweepCell> {
        self.0.iter().find(|cell| cell.setting == setting && cell.column() == column)
    }
}
