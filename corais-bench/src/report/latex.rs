//! A table as LaTeX for a two-column paper: in one column if it fits, and else across both.

use std::ops::Range;

use super::latex_text::{points, source};
use super::sheet::{Cell, Sheet};

pub(super) const FIRST_LINE: &str = "% Needs \\usepackage{booktabs,graphicx}\n";
/// Points across a column and a page of IEEEtran, and a tenth more, by which a table may be shrunk.
const COLUMN: usize = 277;
const PAGE: usize = 567;
const BETWEEN_COLUMNS: usize = 6;
const LINES_ON_A_PAGE: usize = 44;
/// A column with wider cells than this is set as paragraphs.
const WIDEST_CELL: usize = 165;
const PARAGRAPH: usize = 130;

fn line(cells: impl Iterator<Item = String>) -> String {
    format!("{} \\\\\n", cells.collect::<Vec<_>>().join(" & "))
}

fn cell_width(cell: &Cell) -> usize {
    points(&source(&cell.shown()))
}

impl Sheet {
    /// Needs the booktabs and graphicx packages. `stem` is the name of its file.
    pub(super) fn to_latex(&self, stem: &str, warnings: usize) -> String {
        let shown = Vec::from_iter((0..self.columns.len()).filter(|column| self.columns[*column].is_for_papers));
        let table = self.cells_in(&shown);
        let panels = table.panels(PAGE, |column| table.width(column));
        let parts = panels.iter().flat_map(|panel| panel.pages().into_iter().map(move |rows| (panel, rows)));
        let title = source(&self.title(true));
        let float = |(index, (panel, rows)): (usize, (&Self, _))| {
            let float = if panel.whole_width() <= COLUMN { "table" } else { "table*" };
            let label = self.label.clone().unwrap_or(format!("tab:{stem}"));
            let caption = match index {
                0 => format!("\\caption{{{title}}}\n\\label{{{label}}}"),
                _ => format!("\\caption{{{title} (continued)}}"),
            };
            let notes = match Vec::from_iter(self.notes.iter().filter(|_| index == 0).map(source)).join(" ") {
                notes if notes.is_empty() => notes,
                notes => format!("\n\\smallskip\\parbox{{\\linewidth}}{{\\raggedright\\scriptsize {notes}\\par}}\n"),
            };
            format!(
                "\\begin{{{float}}}[!tp]\n\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\n{caption}\n\
                 \\resizebox{{\\ifdim\\width>\\linewidth0.999\\linewidth\\else\\width\\fi}}{{!}}{{%\n{}}}\n{notes}\\end{{{float}}}\n",
                panel.tabular(rows)
            )
        };
        let caveat =
            if warnings > 0 { "% This run's report has warnings. Read them before you use the table.\n" } else { "" };
        format!("{FIRST_LINE}{caveat}{}", parts.enumerate().map(float).collect::<String>())
    }

    fn widest_cell(&self, column: usize) -> usize {
        self.rows.iter().map(|row| cell_width(&row[column])).max().unwrap_or(0)
    }

    /// The columns that a heading stands over: its own, and that of its spread.
    fn span(&self, column: usize) -> Range<usize> {
        column..column + 1 + usize::from(self.columns.get(column + 1).is_some_and(|next| next.is_attached))
    }

    /// A heading that is wider than its cells takes two lines.
    fn heading_lines(&self, column: usize) -> Vec<String> {
        let title = &self.columns[column].title;
        let is_wide = points(&source(title)) > self.span(column).map(|column| self.widest_cell(column)).sum();
        match title.plain.rsplit_once(' ').filter(|_| is_wide && title.latex.is_none()) {
            Some((upper, lower)) => vec![source(&upper.into()), source(&lower.into())],
            None => vec![source(title)],
        }
    }

    /// With that of its spread, which therefore has none.
    fn width(&self, column: usize) -> usize {
        let cells: usize = self
            .span(column)
            .map(|column| Some(self.widest_cell(column)).filter(|it| *it <= WIDEST_CELL).unwrap_or(PARAGRAPH))
            .sum();
        let widest = self.heading_lines(column).iter().map(|line| points(line)).fold(cells, usize::max);
        if self.columns[column].is_attached { 0 } else { widest + BETWEEN_COLUMNS }
    }

    fn whole_width(&self) -> usize {
        let mut widths = (0..self.columns.len()).map(|column| self.width(column));
        let groups = self.groups().into_iter();
        let of_group =
            |(group, span)| widths.by_ref().take(span).sum::<usize>().max(points(&source(group)) + BETWEEN_COLUMNS);
        groups.map(of_group).sum::<usize>() + widths.sum::<usize>()
    }

    /// The rows of each page.
    fn pages(&self) -> Vec<Range<usize>> {
        let mut pages = Vec::new();
        let (mut start, mut used) = (0, 0);
        for (index, row) in self.rows.iter().enumerate() {
            let lines = row.iter().map(|cell| cell_width(cell).div_ceil(PARAGRAPH - 20)).fold(1, usize::max);
            let lines = lines + if self.breaks.contains_key(&index) { 2 } else { 0 };
            if used + lines > LINES_ON_A_PAGE && index > start {
                pages.push(start..index);
                (start, used) = (index, 0);
            }
            used += lines;
        }
        pages.push(start..self.rows.len());
        pages
    }

    fn head(&self) -> String {
        let mut head = String::new();
        if !self.groups().is_empty() {
            let spanning = |(group, span)| format!("\\multicolumn{{{span}}}{{c}}{{{}}}", source(group));
            head = line(self.groups().into_iter().map(spanning));
            let mut column = 1;
            for (group, span) in self.groups() {
                if !group.plain.is_empty() {
                    head += &format!("\\cmidrule(lr){{{column}-{}}}\n", column + span - 1);
                }
                column += span;
            }
        }
        let heading = |column: usize| {
            let text = match &self.heading_lines(column)[..] {
                [upper, lower] => format!("\\shortstack[r]{{{upper}\\\\{lower}}}"),
                one => one.concat(),
            };
            if self.span(column).len() > 1 { format!("\\multicolumn{{2}}{{c}}{{{text}}}") } else { text }
        };
        head + &line((0..self.columns.len()).filter(|column| !self.columns[*column].is_attached).map(heading))
    }

    fn tabular(&self, rows: Range<usize>) -> String {
        let is_paragraph = Vec::from_iter((0..self.columns.len()).map(|column| self.widest_cell(column) > WIDEST_CELL));
        let cell = |(column, cell): (usize, &Cell)| {
            let text = match source(&cell.shown()) {
                text if cell.bold => format!("\\textbf{{{text}}}"),
                text if cell.from_paper && !text.is_empty() => format!("\\textit{{{text}}}"),
                text if cell.text.latex.is_some() && !text.is_empty() => format!("{{{text}}}"),
                text => text,
            };
            if is_paragraph[column] {
                format!("\\parbox[t]{{{PARAGRAPH}pt}}{{\\raggedright {text}\\strut}}")
            } else {
                text
            }
        };
        let row = |index: usize| {
            let rule = if index == rows.start || self.breaks.contains_key(&index) { "\\midrule\n" } else { "" };
            let title = self.breaks.get(&index).filter(|title| !title.plain.is_empty()).map(source);
            let title =
                title.map(|it| format!("\\multicolumn{{{}}}{{l}}{{\\textit{{{it}}}}} \\\\\n", self.columns.len()));
            format!("{rule}{}{}", title.unwrap_or_default(), line(self.rows[index].iter().enumerate().map(cell)))
        };
        let alignment = |column: usize| match self.is_text(column) || is_paragraph[column] {
            _ if self.columns[column].is_attached => "@{~}l",
            true => "l",
            false => "r",
        };
        format!(
            "\\begin{{tabular}}{{{}}}\n\\toprule\n{}{}\\bottomrule\n\\end{{tabular}}",
            (0..self.columns.len()).map(alignment).collect::<String>(),
            self.head(),
            rows.clone().map(row).collect::<String>()
        )
    }
}
