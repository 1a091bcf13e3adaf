//! A table as Markdown and as CSV. Users' text stays text in both.

use corais_core::io::csv_cell;

use super::sheet::{Cell, Sheet};

pub(super) fn escape_markdown(text: &str) -> String {
    let escape = |letter: char| match letter {
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '<' | '&' | '~' => format!("\\{letter}"),
        _ if letter.is_control() => " ".into(),
        _ => letter.into(),
    };
    text.chars().map(escape).collect()
}

impl Sheet {
    fn headings(&self) -> impl Iterator<Item = String> {
        self.columns.iter().map(|(group, heading)| format!("{group} {heading}").trim().to_owned())
    }

    /// The table as Markdown, with its columns lined up so that it also reads in a terminal.
    pub fn to_markdown(&self) -> String {
        let cell = |cell: &Cell| {
            if cell.bold { format!("**{}**", escape_markdown(&cell.text)) } else { escape_markdown(&cell.text) }
        };
        let mut lines: Vec<Vec<String>> = vec![self.headings().map(|heading| escape_markdown(&heading)).collect()];
        lines.extend(self.rows.iter().map(|row| row.iter().map(cell).collect()));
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
        let notes: String = self.notes.iter().map(|note| format!("\n{}\n", escape_markdown(note))).collect();
        format!("### {}\n\n{}{notes}", escape_markdown(&self.title), lines.iter().map(line).collect::<String>())
    }

    pub(crate) fn to_csv(&self) -> Vec<u8> {
        let text = |text: &str| if text.parse::<f64>().is_ok() { text.to_owned() } else { csv_cell(text) };
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        let lines = self
            .rows
            .iter()
            .map(|row| row.iter().map(|cell| text(cell.number.as_ref().unwrap_or(&cell.text))).collect::<Vec<_>>());
        let headings = self.headings().map(|heading| text(&heading)).collect();
        for (place, mut line) in [headings].into_iter().chain(lines).enumerate() {
            line.extend(
                self.partial.iter().map(|extent| if place == 0 { "Partial run".into() } else { extent.clone() }),
            );
            writer.write_record(line).expect("writing to memory cannot fail");
        }
        writer.into_inner().expect("writing to memory cannot fail")
    }
}
