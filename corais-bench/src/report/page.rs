//! One self-contained page, and the same tables and figures as files.

use std::collections::HashSet;
use std::path::Path;

use corais_core::Result;
use corais_core::io::{document_without_private_paths, to_yaml, write_atomic};

use super::html::escape_html;
use super::sheet::Sheet;
use crate::draw::{FORMATS, Figure};

/// Tables and figures under one heading.
pub struct Section {
    pub(crate) title: String,
    /// A line below the heading.
    about: String,
    sheets: Vec<Sheet>,
    figures: Vec<Figure>,
}

impl Section {
    pub(crate) fn new(title: &str, about: &str, sheets: Vec<Sheet>, figures: Vec<Figure>) -> Self {
        Self { title: title.to_owned(), about: about.to_owned(), sheets, figures }
    }
}

/// A report.
pub struct Report {
    title: String,
    config: String,
    /// Its sections, in order.
    pub sections: Vec<Section>,
}

impl Report {
    /// An empty report that ends with `config`.
    pub fn new(title: &str, config: &impl serde::Serialize) -> Result<Self> {
        Ok(Self {
            title: title.to_owned(),
            config: to_yaml(&document_without_private_paths(serde_json::json!(config)))?,
            sections: Vec::new(),
        })
    }

    /// This report, with the sections of another after its own.
    #[must_use]
    pub fn then(mut self, mut other: Self) -> Self {
        let cells = other
            .sections
            .iter_mut()
            .flat_map(|section| &mut section.sheets)
            .flat_map(|it| it.rows.iter_mut().flatten());
        cells.filter_map(|cell| cell.section.as_mut()).for_each(|link| *link += self.sections.len());
        self.sections.extend(other.sections);
        self
    }

    /// The tables that are not folded away, as Markdown.
    pub fn to_markdown(&self) -> String {
        let sheets = self.sections.iter().flat_map(|section| &section.sheets).filter(|sheet| !sheet.folded);
        sheets.map(Sheet::to_markdown).collect::<Vec<_>>().join("\n")
    }

    /// Writes `report.html`, `tables/` and `figures/`.
    pub fn write(&self, out: &Path) -> Result<()> {
        let mut tables = HashSet::new();
        let mut figures = HashSet::new();
        for section in &self.sections {
            for sheet in &section.sheets {
                let stem = out.join("tables").join(unique_stem(&sheet.name, &mut tables));
                write_atomic(&stem.with_extension("md"), sheet.to_markdown())?;
                write_atomic(&stem.with_extension("csv"), sheet.to_csv())?;
                write_atomic(&stem.with_extension("tex"), sheet.to_latex())?;
            }
            for figure in &section.figures {
                let stem = out.join("figures").join(unique_stem(&figure.name, &mut figures));
                FORMATS.iter().try_for_each(|ending| figure.save(&stem.with_extension(ending)))?;
            }
        }
        write_atomic(&out.join("report.html"), self.to_html())
    }

    fn to_html(&self) -> String {
        let link = |(index, section): (usize, &Section)| {
            format!("<li><a href=\"#section-{index}\">{}</a></li>\n", escape_html(&section.title))
        };
        let links: String = self.sections.iter().enumerate().map(link).collect();
        let contents = if self.sections.len() > 1 {
            format!("<nav><h3>Contents</h3><ol>\n{links}</ol></nav>\n")
        } else {
            String::new()
        };
        let section = |(index, section): (usize, &Section)| {
            let sheets: String = section.sheets.iter().map(Sheet::to_html).collect();
            let figure = |figure: &Figure| {
                format!("<figure role=\"img\" aria-label=\"{}\">{}</figure>\n", escape_html(&figure.title), figure.svg)
            };
            format!(
                "<section id=\"section-{index}\">\n<h2>{}</h2>\n<p>{}</p>\n{sheets}<div class=\"figures\">{}</div>\n</section>\n",
                escape_html(&section.title),
                escape_html(&section.about),
                section.figures.iter().map(figure).collect::<String>()
            )
        };
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>corais: {title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>corais: {title}</h1>\n{contents}{}\
             <details><summary>Config and provenance</summary><pre>{}</pre></details>\n</body>\n</html>\n",
            style(),
            self.sections.iter().enumerate().map(section).collect::<String>(),
            escape_html(&self.config),
            title = escape_html(&self.title),
        )
    }
}

/// A table that is too wide for the screen turns each row into a card, and a wider one does so sooner.
fn style() -> String {
    let cards = |(class, pixels): (&str, u32)| {
        let rules = include_str!("cards.css").replace(".wide", class);
        format!("@media screen and (max-width: {pixels}px) {{\n{rules}}}\n")
    };
    include_str!("page.css").to_owned() + &[(".wider", 1200), (".wide", 760)].map(cards).concat()
}

/// A name that is safe on any file system.
pub(crate) fn file_stem(name: &str) -> String {
    let words: Vec<&str> =
        name.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "unnamed".into() } else { words.join("-").to_lowercase().chars().take(100).collect() }
}

/// The same, numbered if it is `taken`.
fn unique_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let stem = file_stem(name);
    let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number: u64| format!("{stem}-{number}")));
    candidates.find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
}
