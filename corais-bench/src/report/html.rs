//! A table as HTML that fits any screen. Users' text stays text.
//!
//! Groups of columns become panels that wrap. What is still too wide turns each row into a card (`cards.css`).

use super::sheet::{Cell, Sheet};

/// Letters across a phone, and across a tablet.
const PHONE: usize = 56;
/// A panel may be this much wider, since its first column can break anywhere.
const SQUEEZE: usize = 10;
const TABLET: usize = 90;

pub(super) fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

impl Sheet {
    pub(super) fn to_html(&self) -> String {
        let tables: String = match self.groups().is_empty() {
            true => self.html_table(),
            false => self.panels(PHONE, |column| self.least_width(column)).iter().map(Self::html_table).collect(),
        };
        let notes: String =
            self.all_notes().map(|note| format!("<p class=\"note\">{}</p>\n", escape_html(note))).collect();
        let title = escape_html(&self.title(false).plain);
        let tables = format!("<div class=\"panels\">{tables}</div>\n");
        match self.folded {
            true => format!("<details><summary>{title}</summary>\n{tables}{notes}</details>\n"),
            false if notes.is_empty() => format!("<h3>{title}</h3>\n{tables}"),
            false => format!(
                "<h3>{title}</h3>\n{tables}<details class=\"notes\"><summary>Notes</summary>\n{notes}</details>\n"
            ),
        }
    }

    /// The letters that a column needs when its lines break wherever they may, with its margins.
    fn least_width(&self, column: usize) -> usize {
        let word = |text: &str| text.split(' ').map(|word| word.chars().count().min(16)).max().unwrap_or(0);
        let cell =
            |cell: &Cell| if cell.is_prose() { word(&cell.text.plain) } else { cell.shown().plain.chars().count() };
        1 + self.rows.iter().map(|row| cell(&row[column])).fold(word(&self.columns[column].title.plain), usize::max)
    }

    fn html_table(&self) -> String {
        let width: usize = (0..self.columns.len()).map(|column| self.least_width(column)).sum();
        let is_wide = width > PHONE + if self.groups().is_empty() { 0 } else { SQUEEZE };
        let size = ["", "wide", "wide wider"][usize::from(is_wide) + usize::from(width > TABLET)];
        let is_left =
            Vec::from_iter((0..self.columns.len()).map(|at| self.is_text(at) || self.columns[at].is_attached));
        let element = |tag: &str, column: usize, cell: &Cell| {
            let heading = &self.columns[column];
            let classes = [
                (cell.bold, "best"),
                (cell.from_paper, "paper"),
                (cell.is_prose() && tag == "td", "prose"),
                (is_left[column], "left"),
                (column > 0 && heading.group != self.columns[column - 1].group, "first"),
            ];
            let classes: Vec<&str> = classes.iter().filter(|class| class.0).map(|class| class.1).collect();
            let mut attributes =
                if classes.is_empty() { String::new() } else { format!(" class=\"{}\"", classes.join(" ")) };
            if tag == "td" && is_wide {
                attributes += &format!(" data-label=\"{}\"", escape_html(&heading.in_full()));
            }
            let mut text = escape_html(&cell.shown().plain);
            if tag == "th" {
                // A heading breaks between its words, and not at the hyphen of Cost-M.
                text = text.split(' ').map(|word| format!("<span>{word}</span>")).collect::<Vec<_>>().join(" ");
            }
            let linked = cell.section.map(|section| format!("<a href=\"#section-{section}\">{text}</a>"));
            format!("<{tag}{attributes}>{}</{tag}>", linked.unwrap_or(text))
        };
        let line = |tag: &str, cells: &[Cell]| {
            let cells: String = cells.iter().enumerate().map(|(column, cell)| element(tag, column, cell)).collect();
            format!("<tr>{cells}</tr>\n")
        };
        let spanning = |class: &str, text: &str, span| {
            format!("<th class=\"{class}\" colspan=\"{span}\">{}</th>", escape_html(text))
        };
        let groups: String =
            self.groups().into_iter().map(|(text, span)| spanning("group", &text.plain, span)).collect();
        let headings = line("th", &Vec::from_iter(self.columns.iter().map(|column| column.title.clone().into())));
        let row = |(index, row): (usize, &Vec<Cell>)| {
            let title = self.breaks.get(&index).map(|title| spanning("left break", &title.plain, row.len()));
            title.map(|title| format!("<tr>{title}</tr>\n")).unwrap_or_default() + &line("td", row)
        };
        let body: String = self.rows.iter().enumerate().map(row).collect();
        format!(
            "<div class=\"scroll\"><table class=\"{size}\"><thead><tr>{groups}</tr>{headings}</thead><tbody>\n{body}</tbody></table></div>\n"
        )
    }
}
