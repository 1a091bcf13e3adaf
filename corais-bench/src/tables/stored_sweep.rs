//! A stored sweep's settings against its decodings.

use super::sheet::{Cell, Sheet};
use crate::paper::Paper;
use crate::statistics::{mean, t_interval};
use crate::sweep_rows::{SweepCell, SweepRows};

pub(crate) fn sweep_sheet(name: &str, rows: &SweepRows, paper: &Paper) -> Sheet {
    let mut sheet =
        Sheet::new(name, format!("{name}: gaps against the best known schedules, over seeds"), &["Setting"]);
    let columns = rows.distinct(SweepCell::column);
    for column in &columns {
        sheet
            .columns
            .extend(["Gap-M", "95%", "paper's Gap-M", "Seeds"].map(|heading| (column.clone(), heading.into())));
    }
    let cells = |cell: &SweepCell| {
        let half = t_interval(&cell.gaps).map(|[low, high]| format!("±{:.4}", (high - low) / 2.0));
        [
            Cell::new(format!("{:.4}", mean(&cell.gaps))),
            Cell::new(half.unwrap_or_default()),
            Cell::paper(paper.get(&cell.scale, &cell.method, "gap")),
            Cell::new(cell.gaps.len()),
        ]
    };
    for setting in rows.distinct(|cell| cell.setting.clone()) {
        let figures = columns.iter().flat_map(|column| rows.get(&setting, column).map(cells).unwrap_or_default());
        sheet.rows.push([Cell::new(&setting)].into_iter().chain(figures).collect());
    }
    sheet.notes.push(format!(
        "These rows are stored; `corais sweep {name} --out DIR` trains and scores them again. Intervals are Student's, over each seed's mean. Columns marked paper's are quoted from Hu et al."
    ));
    sheet.without_empty_columns()
}
