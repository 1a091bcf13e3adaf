//! A table as LaTeX, for the full width of a two-column paper. Users' text stays text.

use super::sheet::{Cell, Sheet};

pub(super) const FIRST_LINE: &str = "% Needs \\usepackage{booktabs,graphicx}\n";
/// Letters across a page, at the tables' size.
const PAGE: usize = 150;
const LINES_ON_A_PAGE: usize = 52;
/// A column with longer lines than this is set as paragraphs.
const LONGEST_LINE: usize = 28;

fn escape_latex(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        'µ' => "\\textmu{}".into(),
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

fn line(cells: impl Iterator<Item = String>) -> String {
    format!("{} \\\\\n", cells.collect::<Vec<_>>().join(" & "))
}

impl Sheet {
    fn longest_cell(&self, column: usize) -> usize {
        self.rows.iter().map(|row| row[column].text.chars().count()).max().unwrap_or(0)
    }

    fn pages(&self) -> impl Iterator<Item = &[Vec<Cell>]> {
        let lines = |row: &Vec<Cell>| row.iter().map(|cell| cell.text.len().div_ceil(LONGEST_LINE)).fold(1, usize::max);
        let mut pages = Vec::new();
        let mut start = 0;
        let mut used = 0;
        for (index, row) in self.rows.iter().enumerate() {
            if used + lines(row) > LINES_ON_A_PAGE && index > start {
                pages.push(&self.rows[start..index]);
                start = index;
                used = 0;
            }
            used += lines(row);
        }
        pages.into_iter().chain([&self.rows[start..]])
    }

    /// Needs the booktabs and graphicx packages.
    pub(crate) fn to_latex(&self) -> String {
        let width = |column| self.least_width(column).max(self.longest_cell(column).min(LONGEST_LINE) + 1) + 1;
        let panels = self.panels(PAGE, width);
        let parts = panels.iter().flat_map(|panel| panel.pages().map(move |rows| (panel, rows)));
        let float = |(index, (panel, rows)): (usize, (&Self, _))| {
            let title = escape_latex(&self.title) + if index > 0 { " (continued)" } else { "" };
            let notes = if index > 0 { String::new() } else { escape_latex(&self.notes.join(" ")) };
            format!(
                "\\begin{{table*}}\n\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\n\\caption{{{title}}}\n\
                 \\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n{}}}\n\n\
                 \\smallskip\\parbox{{\\linewidth}}{{\\scriptsize {notes}}}\n\\end{{table*}}\n",
                panel.tabular(rows)
            )
        };
        format!("{FIRST_LINE}{}", parts.enumerate().map(float).collect::<String>())
    }

    fn tabular(&self, rows: &[Vec<Cell>]) -> String {
        let mut head = String::new();
        let mut rules = String::new();
        let mut column = 1;
        if !self.groups().is_empty() {
            let spanning = |(group, span)| format!("\\multicolumn{{{span}}}{{c}}{{{}}}", escape_latex(group));
            head = line(self.groups().into_iter().map(spanning));
            for (group, span) in self.groups() {
                if !group.is_empty() {
                    rules += &format!("\\cmidrule(lr){{{column}-{}}}", column + span - 1);
                }
                column += span;
            }
        }
        let is_paragraph = |column: usize| self.longest_cell(column) > LONGEST_LINE + 4;
        let heading = |(column, (_, heading)): (usize, &(String, String))| match heading.rsplit_once(' ') {
            Some((upper, lower)) if heading.chars().count() > self.longest_cell(column) => {
                format!("\\shortstack[r]{{{}\\\\{}}}", escape_latex(upper), escape_latex(lower))
            }
            _ => escape_latex(heading),
        };
        let cell = |(column, cell): (usize, &Cell)| {
            let text = match (cell.bold, cell.from_paper) {
                (true, _) => format!("\\textbf{{{}}}", escape_latex(&cell.text)),
                (_, true) => format!("\\textit{{{}}}", escape_latex(&cell.text)),
                _ => escape_latex(&cell.text),
            };
            if is_paragraph(column) { format!("\\parbox[t]{{14em}}{{\\raggedright {text}\\strut}}") } else { text }
        };
        let alignment: String =
            (0..self.columns.len()).map(|column| if column == 0 || is_paragraph(column) { 'l' } else { 'r' }).collect();
        format!(
            "\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{head}{rules}\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}",
            line(self.columns.iter().enumerate().map(heading)),
            rows.iter().map(|row| line(row.iter().enumerate().map(cell))).collect::<String>()
        )
    }
}
