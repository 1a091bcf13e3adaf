//! The stored rows of a built-in sweep: each seed's mean gap.

use corais_core::io::Table;
use corais_core::{Method, Result};

use super::rows::SweepRow;
use crate::evaluation::Paper;
use crate::pipeline::{Evidence, Groups, Sample};
use crate::report::{Cell, Section, Sheet};

#[derive(Clone, Debug)]
pub(crate) struct StoredSweep {
    name: String,
    settings: Vec<String>,
    /// A scale and a decoding each: settings differ in their network, and share the rest of a method string.
    pub columns: Vec<String>,
    /// By setting and column: the first seed's row, and each seed's gap.
    cells: Vec<([String; 2], SweepRow, Sample)>,
}

impl StoredSweep {
    /// Parses a sweep's `tables/sweep-evaluation-seeds.csv`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let table = Table::parse(name, text, &["Setting", "Case", "Method", "Seed", "Gap-M"])?;
        let mut rows = Vec::new();
        let seeds = table.column("Seed")?.numbers()?;
        for (row, value) in table.column("Gap-M")?.numbers()?.into_iter().enumerate() {
            let text = |column: &str| table.column(column).map(|column| column.text(row).to_owned());
            let case = text("Case")?.split_once(' ').map_or("", |(_, scale)| scale).to_owned();
            let row = SweepRow { case, seed: seeds[row] as u64, value, ..SweepRow::default() };
            rows.push(SweepRow { setting: text("Setting")?, method: text("Method")?, ..row });
        }
        let column = |row: &SweepRow| match Method::parse(&row.method).argument {
            Some(decoding) => format!("{} :{decoding}", row.case),
            None => format!("{} {}", row.case, row.method),
        };
        let groups = Groups::by(&rows, |row| [row.setting.clone(), column(row)])?;
        let [settings, columns] = [0, 1].map(|part| groups.distinct(part).into_iter().map(str::to_owned).collect());
        let cells = groups.iter().map(|(key, rows)| (key.clone(), rows[0].clone(), Sample::of(rows, |row| row.value)));
        Ok(Self { name: name.into(), settings, columns, cells: cells.collect() })
    }

    /// A setting's gaps in one column, and the paper's.
    fn cell<'a>(&self, setting: &str, column: usize, paper: &'a Paper) -> Option<(&Sample, Option<&'a str>)> {
        let column = self.columns.get(column)?;
        let (_, row, gaps) = self.cells.iter().find(|cell| cell.0 == [setting, column])?;
        Some((gaps, paper.get(&row.case, &row.method, "gap")))
    }

    /// Each column, with the settings that have gaps in it.
    pub fn cases(&self) -> Vec<(&str, Vec<&str>)> {
        let settings = |column: &str| self.cells.iter().filter(|it| it.0[1] == column).map(|it| &*it.0[0]).collect();
        self.columns.iter().map(|column| (&**column, settings(column))).collect()
    }

    pub fn evidence(&self, setting: &str, column: usize, paper: &Paper) -> Option<Evidence> {
        let (gaps, published) = self.cell(setting, column, paper)?;
        Some(Evidence { published: published.and_then(|text| text.parse().ok()), ..Evidence::new(gaps.clone()) })
    }

    /// Its settings against its decodings.
    pub fn section(&self, paper: &Paper) -> Section {
        let name = &self.name;
        let mut sheet =
            Sheet::new(name, format!("{name}: gaps against the best known schedules, over seeds"), &["Setting"]);
        self.columns.iter().for_each(|column| sheet.add_group(column, ["Gap-M", "95%", "paper's Gap-M", "Seeds"]));
        let cells = |(gaps, published): (&Sample, _)| {
            let half = gaps.interval().map(|[_, high]| format!("±{:.4}", high - gaps.mean()));
            let mean = format!("{:.4}", gaps.mean());
            [Cell::new(mean), Cell::new(half.unwrap_or_default()), Cell::paper(published), Cell::new(gaps.values.len())]
        };
        for setting in &self.settings {
            let figures =
                (0..self.columns.len()).flat_map(|it| self.cell(setting, it, paper).map(cells).unwrap_or_default());
            sheet.rows.push([Cell::new(setting)].into_iter().chain(figures).collect());
        }
        sheet.notes.push(format!(
            "These rows are stored; `corais sweep {name} --out DIR` trains and scores them again. Intervals are Student's, over each seed's mean. Columns marked paper's are quoted from Hu et al."
        ));
        Section::new(name, "", vec![sheet.without_empty_columns()], Vec::new())
    }
}
