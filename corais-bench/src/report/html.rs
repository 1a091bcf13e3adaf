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
    pub(crate) fn to_html(&self) -> String {
        let tables: String = match self.groups().is_empty() {
            true => self.html_table(),
            false => self.panels(PHONE, |column| self.least_width(column)).iter().map(Self::html_table).collect(),
        };
        let notes: String =
            self.notes.iter().map(|note| format!("<p class=\"note\">{}</p>\n", escape_html(note))).collect();
        let title = escape_html(&self.title);
        let body = format!("<div class=\"panels\">{tables}</div>\n{notes}");
        match self.folded {
            true => format!("<details><summary>{title}</summary>\n{body}</details>\n"),
            false => format!("<h3>{title}</h3>\n{body}"),
        }
    }

    fn html_table(&self) -> String {
        let width: usize = (0..self.columns.len()).map(|column| self.least_width(column)).sum();
        let is_wide = width > PHONE + if self.groups().is_empty() { 0 } else { SQUEEZE };
        let size = ["", "wide", "wide wider"][usize::from(is_wide) + usize::from(width > TABLET)];
        let is_sentence = |text: &str| text.chars().count() > 30 || text.split(' ').count() > 6;
        let has_sentences = |column: usize| {
            self.columns[column].1 == "Remarks" || self.rows.iter().any(|row| is_sentence(&row[column].text))
        };
        let is_left: Vec<bool> = (0..self.columns.len()).map(|column| column == 0 || has_sentences(column)).collect();
        let element = |tag: &str, column: usize, cell: &Cell| {
            let (group, heading) = &self.columns[column];
            let classes = [
                (cell.bold, "best"),
                (cell.from_paper, "paper"),
                (cell.is_prose() && tag == "td", "prose"),
                (is_left[column], "left"),
                (column > 0 && *group != self.columns[column - 1].0, "first"),
            ];
            let classes: Vec<&str> = classes.iter().filter(|class| class.0).map(|class| class.1).collect();
            let mut attributes =
                if classes.is_empty() { String::new() } else { format!(" class=\"{}\"", classes.join(" ")) };
            if tag == "td" && is_wide {
                attributes += &format!(" data-label=\"{}\"", escape_html(format!("{group} {heading}").trim()));
            }
            let mut text = escape_html(&cell.text);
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
        let spanning = |(group, span)| format!("<th class=\"group\" colspan=\"{span}\">{}</th>", escape_html(group));
        let groups: String = self.groups().into_iter().map(spanning).collect();
        let headings = line("th", &self.columns.iter().map(|column| Cell::new(&column.1)).collect::<Vec<_>>());
        let body: String = self.rows.iter().map(|row| line("td", row)).collect();
        format!(
            "<div class=\"scroll\"><table class=\"{size}\"><thead><tr>{groups}</tr>{headings}</thead><tbody>\n{body}</tbody></table></div>\n"
        )
    }
}
