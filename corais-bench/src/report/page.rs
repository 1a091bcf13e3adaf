//! A report, and its one self-contained page.

use corais_core::Result;
use corais_core::io::{document_without_private_paths, to_yaml};

use super::html::escape_html;
use super::plain_text::escape_markdown;
use super::sheet::Sheet;
use crate::draw::Figure;

/// Tables and figures under one heading.
pub struct Section {
    pub(crate) title: String,
    /// A line below the heading.
    about: String,
    pub(super) sheets: Vec<Sheet>,
    pub(super) figures: Vec<Figure>,
}

impl Section {
    pub(crate) fn new(title: &str, about: &str, sheets: Vec<Sheet>, figures: Vec<Figure>) -> Self {
        Self { title: title.to_owned(), about: about.to_owned(), sheets, figures }
    }
}

/// What a reader must know before trusting a run's figures.
#[derive(Default)]
pub struct Caveats {
    /// If the run is not whole, how much of it there is, such as `8 of 12 rows`.
    pub partial: Option<String>,
    /// Sentences without their full stops.
    pub warnings: Vec<String>,
}

/// A report.
pub struct Report {
    title: String,
    config: String,
    warnings: Vec<String>,
    /// Its sections, in order.
    pub sections: Vec<Section>,
}

impl Report {
    /// An empty report that ends with `config`.
    pub fn new(title: &str, config: &impl serde::Serialize) -> Result<Self> {
        Ok(Self {
            title: title.to_owned(),
            config: to_yaml(&document_without_private_paths(serde_json::json!(config)))?,
            warnings: Vec::new(),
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
        self.warnings.extend(other.warnings);
        self
    }

    /// Adds warnings. If the run is partial, every table and figure so far says so itself, since each may be used alone.
    pub fn with_caveats(mut self, Caveats { partial, warnings }: Caveats) -> Result<Self> {
        self.warnings.extend(warnings);
        for (section, extent) in self.sections.iter_mut().filter_map(|section| Some((section, partial.as_ref()?))) {
            for sheet in &mut section.sheets {
                sheet.title = format!("Partial run, {extent}: {}", sheet.title);
                sheet.partial = Some(extent.clone());
            }
            section
                .figures
                .iter_mut()
                .try_for_each(|figure| figure.retitle(format!("Partial run: {}", figure.title)))?;
        }
        Ok(self)
    }

    /// What a reader must know before trusting its figures.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn warnings_as_notes(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| format!("Warning: {warning}."))
    }

    /// The tables that are not folded away, and the warnings, as Markdown.
    pub fn to_markdown(&self) -> String {
        let sheets = self.sections.iter().flat_map(|section| &section.sheets).filter(|sheet| !sheet.folded);
        let warnings = self.warnings_as_notes().map(|note| escape_markdown(&note) + "\n");
        sheets.map(Sheet::to_markdown).chain(warnings).collect::<Vec<_>>().join("\n")
    }

    pub(super) fn to_html(&self) -> String {
        let warning = |note: String| format!("<p class=\"warning\">{}</p>\n", escape_html(&note));
        let warnings: String = self.warnings_as_notes().map(warning).collect();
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
             <title>corais: {title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>corais: {title}</h1>\n{warnings}{contents}{}\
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
