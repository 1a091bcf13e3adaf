//! A table as Markdown and as CSV. Users' text stays text in both.

use corais_core::io::csv_cell;

use super::sheet::{Cell, Heading, Sheet};

pub(super) fn escape_markdown(text: &str) -> String {
    let escape = |letter: char| match letter {
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '<' | '&' | '~' => format!("\\{letter}"),
        _ if letter.is_control() => " ".into(),
        _ => letter.into(),
    };
    text.chars().map(escape).collect()
}

impl Sheet {
    /// The table as Markdown, with its columns lined up so that it also reads in a terminal.
    pub(super) fn to_markdown(&self) -> String {
        let cell = |cell: &Cell| {
            let text = escape_markdown(&cell.shown().plain);
            if cell.bold { format!("**{text}**") } else { text }
        };
        let heading = |column: &Heading| if column.is_attached { column.title.plain.clone() } else { column.in_full() };
        let mut lines = vec![Vec::from_iter(self.columns.iter().map(|column| escape_markdown(&heading(column))))];
        for (index, row) in self.rows.iter().enumerate() {
            // Markdown has no rule inside a table.
            if let Some(title) = self.breaks.get(&index).map(|title| escape_markdown(&title.plain)) {
                let first = if title.is_empty() { title } else { format!("*{title}*") };
                lines.push([vec![first], vec![String::new(); row.len() - 1]].concat());
            }
            lines.push(row.iter().map(cell).collect());
        }
        let width =
            |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0).clamp(3, 60);
        let widths: Vec<usize> = (0..self.columns.len()).map(width).collect();
        lines.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
        let line = |cells: &Vec<String>| {
            format!(
                "| {} |\n",
                cells.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect::<Vec<_>>().join(" | ")
            )
        };
        let notes: String = self.all_notes().map(|note| format!("\n{}\n", escape_markdown(note))).collect();
        let title = escape_markdown(&self.title(true).plain);
        format!("### {title}\n\n{}{notes}", lines.iter().map(line).collect::<String>())
    }

    /// CSV has no caption and no rules, so a row's group and a partial run's extent are columns.
    pub(super) fn to_csv(&self) -> Vec<u8> {
        let heading = |(index, column): (usize, &Heading)| match column.is_attached {
            true => format!("{} {}", self.columns[index - 1].in_full(), column.title),
            false => column.in_full(),
        };
        let has_groups = self.breaks.values().any(|title| !title.plain.is_empty());
        let mut headings = Vec::from_iter(self.columns.iter().enumerate().map(heading));
        headings.extend(
            has_groups.then(|| "Group".into()).into_iter().chain(self.partial.as_ref().map(|_| "Partial run".into())),
        );
        let line = |(index, row): (usize, &Vec<Cell>)| {
            let cells = row.iter().map(|cell| cell.number.clone().unwrap_or(cell.text.plain.clone()));
            let group = self.breaks.range(..=index).next_back().map_or(String::new(), |(_, title)| title.plain.clone());
            Vec::from_iter(cells.chain(has_groups.then_some(group)).chain(self.partial.clone()))
        };
        let text = |text: String| if text.parse::<f64>().is_ok() { text } else { csv_cell(&text) };
        let mut writer = csv::Writer::from_writer(Vec::new());
        for line in [headings].into_iter().chain(self.rows.iter().enumerate().map(line)) {
            writer.write_record(line.into_iter().map(text)).expect("every row has a cell for each column");
        }
        writer.into_inner().expect("writing to memory cannot fail")
    }
}
