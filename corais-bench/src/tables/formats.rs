//! A table as Markdown, CSV, LaTeX and HTML. Users' text stays text in each.

use corais_core::io::csv_cell;

use super::{Cell, Sheet};

pub(crate) fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

fn escape_markdown(text: &str) -> String {
    let escape = |letter: char| match letter {
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '<' | '&' | '~' => format!("\\{letter}"),
        _ if letter.is_control() => " ".into(),
        _ => letter.into(),
    };
    text.chars().map(escape).collect()
}

fn escape_latex(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("\\ensuremath{{{letter}}}"),
        // At the start of a row these would be read as arguments of the line break before it.
        '[' | ']' | '*' | '(' => format!("{{{letter}}}"),
        _ if letter.is_control() => " ".into(),
        // pdflatex stops at a letter that its default fonts lack, so those are given by number.
        _ if letter.is_ascii() || "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝß×±".contains(letter) => {
            letter.into()
        }
        _ => format!("U+{:04X}", letter as u32),
    };
    text.chars().map(escape).collect()
}

impl Sheet {
    fn headings(&self) -> impl Iterator<Item = String> {
        self.columns.iter().map(|(group, heading)| format!("{group} {heading}").trim().to_owned())
    }

    /// Each group with its number of columns, if any column has a group.
    fn groups(&self) -> Vec<(&str, usize)> {
        let runs = self.columns.chunk_by(|a, b| a.0 == b.0).map(|run| (&run[0].0[..], run.len()));
        if self.columns.iter().all(|column| column.0.is_empty()) { Vec::new() } else { runs.collect() }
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
        let lines = self.rows.iter().map(|row| row.iter().map(|cell| text(&cell.text)).collect::<Vec<_>>());
        for line in [self.headings().map(|heading| text(&heading)).collect()].into_iter().chain(lines) {
            writer.write_record(line).expect("writing to memory cannot fail");
        }
        writer.into_inner().expect("writing to memory cannot fail")
    }

    /// Needs the booktabs and graphicx packages.
    pub(crate) fn to_latex(&self) -> String {
        const ROWS_ON_A_PAGE: usize = 44;
        let cell = |cell: &Cell| match (cell.bold, cell.from_paper) {
            (true, _) => format!("\\textbf{{{}}}", escape_latex(&cell.text)),
            (_, true) => format!("\\textit{{{}}}", escape_latex(&cell.text)),
            _ => escape_latex(&cell.text),
        };
        let line = |cells: Vec<String>| format!("{} \\\\\n", cells.join(" & "));
        let (mut head, mut rules, mut column) = (String::new(), String::new(), 1);
        if !self.groups().is_empty() {
            head = line(
                self.groups()
                    .iter()
                    .map(|(group, span)| format!("\\multicolumn{{{span}}}{{c}}{{{}}}", escape_latex(group)))
                    .collect(),
            );
            for (group, span) in self.groups() {
                if !group.is_empty() {
                    rules += &format!("\\cmidrule(lr){{{column}-{}}}", column + span - 1);
                }
                column += span;
            }
        }
        head = format!("{head}{rules}\n{}", line(self.columns.iter().map(|column| escape_latex(&column.1)).collect()));
        let (alignment, notes) =
            ("r".repeat(self.columns.len().saturating_sub(1)), escape_latex(&self.notes.join(" ")));
        let page = |(index, rows): (usize, &[Vec<Cell>])| {
            let title = escape_latex(&self.title) + if index > 0 { " (continued)" } else { "" };
            let body: String = rows.iter().map(|row| line(row.iter().map(cell).collect())).collect();
            format!(
                "\\begin{{table*}}\n\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\n\\caption{{{title}}}\n\
                 \\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n\\begin{{tabular}}{{l{alignment}}}\n\\toprule\n\
                 {}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}}}\n\n\\smallskip\\parbox{{\\linewidth}}{{\\scriptsize {notes}}}\n\\end{{table*}}\n",
                head.trim_start()
            )
        };
        format!(
            "% Needs \\usepackage{{booktabs,graphicx}}\n{}",
            self.rows.chunks(ROWS_ON_A_PAGE).enumerate().map(page).collect::<String>()
        )
    }

    pub(crate) fn to_html(&self) -> String {
        let starts_group = |column: usize| column > 0 && self.columns[column].0 != self.columns[column - 1].0;
        let element = |tag: &str, column: usize, cell: &Cell| {
            let classes = [(cell.bold, "best"), (cell.from_paper, "paper"), (starts_group(column), "first")];
            let classes: Vec<&str> = classes.iter().filter(|class| class.0).map(|class| class.1).collect();
            let class = if classes.is_empty() { String::new() } else { format!(" class=\"{}\"", classes.join(" ")) };
            format!("<{tag}{class}>{}</{tag}>", escape_html(&cell.text))
        };
        let line = |tag: &str, cells: &[Cell]| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().enumerate().map(|(column, cell)| element(tag, column, cell)).collect::<String>()
            )
        };
        let groups: String = self
            .groups()
            .iter()
            .map(|(group, span)| format!("<th class=\"group\" colspan=\"{span}\">{}</th>", escape_html(group)))
            .collect();
        let headings = line("th", &self.columns.iter().map(|column| Cell::new(&column.1)).collect::<Vec<_>>());
        let body: String = self.rows.iter().map(|row| line("td", row)).collect();
        let notes: String =
            self.notes.iter().map(|note| format!("<p class=\"note\">{}</p>\n", escape_html(note))).collect();
        let table = format!(
            "<div class=\"scroll\" tabindex=\"0\"><table><thead><tr>{groups}</tr>{headings}</thead><tbody>\n{body}</tbody></table></div>\n{notes}"
        );
        match self.folded {
            true => format!("<details><summary>{}</summary>\n{table}</details>\n", escape_html(&self.title)),
            false => format!("<h3>{}</h3>\n{table}", escape_html(&self.title)),
        }
    }
}
