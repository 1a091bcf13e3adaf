//! A report, and its one self-contained page.

use corais_core::Result;
use corais_core::io::{document_without_private_paths, to_yaml};

use super::html::escape_html;
use super::plain_text::escape_markdown;
use super::sheet::Sheet;
use crate::draw::Figure;

/// How many figures stand above a section's tables.
const LEADING_FIGURES: usize = 2;

/// Tables and figures under one heading.
#[derive(Default)]
pub struct Section {
    /// Its heading. A report's opening section may have none.
    pub(crate) name: String,
    /// A line below the heading.
    pub(crate) about: String,
    /// What its first table says, in words.
    pub(crate) finding: String,
    pub(crate) sheets: Vec<Sheet>,
    pub(crate) figures: Vec<Figure>,
}

impl Section {
    fn to_html(&self, index: usize) -> String {
        let paragraph = |start: &str, text: &str, end: &str| match text {
            "" => String::new(),
            _ => format!("{start}{}{end}\n", escape_html(text)),
        };
        let figure = |figure: &Figure| {
            let caption = paragraph("<figcaption>", &figure.caption, "</figcaption>");
            format!(
                "<figure role=\"img\" aria-label=\"{}\">{}{caption}</figure>\n",
                escape_html(&figure.caption),
                figure.svg
            )
        };
        let figures =
            |all: &[Figure]| format!("<div class=\"figures\">{}</div>\n", all.iter().map(figure).collect::<String>());
        let (leading, later) = self.figures.split_at(self.figures.len().min(LEADING_FIGURES));
        let parts = [
            paragraph("<h2>", &self.name, "</h2>"),
            paragraph("<p>", &self.about, "</p>"),
            paragraph("<p class=\"finding\">", &self.finding, "</p>"),
            figures(leading),
            self.sheets.iter().filter(|sheet| !sheet.folded).map(Sheet::to_html).collect(),
            figures(later),
            self.sheets.iter().filter(|sheet| sheet.folded).map(Sheet::to_html).collect(),
        ];
        format!("<section id=\"section-{index}\">\n{}</section>\n", parts.concat())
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
    is_partial: bool,
    pub(crate) warnings: Vec<String>,
    /// Its sections, in order.
    pub sections: Vec<Section>,
}

impl Report {
    /// An empty report that ends with `config`. It is titled with what the run is `about`, or else with its name.
    pub fn new(name: &str, about: &str, config: &impl serde::Serialize) -> Result<Self> {
        Ok(Self {
            title: if about.is_empty() { name } else { about }.to_owned(),
            config: to_yaml(&document_without_private_paths(serde_json::json!(config)))?,
            is_partial: false,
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

    /// The same to stand in another report, where its last section needs its title.
    #[must_use]
    pub fn into_part(mut self) -> Self {
        self.sections.last_mut().into_iter().for_each(|section| section.name.clone_from(&self.title));
        self
    }

    /// Adds warnings. A partial run has no finding, and each table and figure says so, since each may be used alone.
    pub fn with_caveats(mut self, Caveats { partial, warnings }: Caveats) -> Result<Self> {
        self.warnings.splice(..0, warnings);
        self.is_partial = partial.is_some();
        for section in self.sections.iter_mut().filter(|_| partial.is_some()) {
            section.finding.clear();
            section.sheets.iter_mut().for_each(|sheet| sheet.partial.clone_from(&partial));
            section.figures.iter_mut().try_for_each(|figure| figure.retitle("Partial run"))?;
        }
        Ok(self)
    }

    /// What a reader must know before trusting its figures.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same without the first, if that only says that the run is partial.
    pub fn doubts(&self) -> &[String] {
        &self.warnings[usize::from(self.is_partial)..]
    }

    pub(super) fn warnings_as_notes(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| format!("Warning: {warning}."))
    }

    /// The findings, the tables that are not folded away, and the warnings, as Markdown.
    pub fn to_markdown(&self) -> String {
        let mut parts = Vec::new();
        for Section { finding, sheets, .. } in &self.sections {
            parts.extend((!finding.is_empty()).then(|| escape_markdown(finding) + "\n"));
            parts.extend(sheets.iter().filter(|sheet| !sheet.folded).map(Sheet::to_markdown));
        }
        parts.extend(self.warnings_as_notes().map(|note| escape_markdown(&note) + "\n"));
        parts.join("\n")
    }

    pub(super) fn to_html(&self) -> String {
        let warning = |note: String| format!("<p class=\"warning\">{}</p>\n", escape_html(&note));
        let warnings: String = self.warnings_as_notes().map(warning).collect();
        let link = |(index, section): (usize, &Section)| {
            format!("<li><a href=\"#section-{index}\">{}</a></li>\n", escape_html(&section.name))
        };
        let links: Vec<String> =
            self.sections.iter().enumerate().filter(|it| !it.1.name.is_empty()).map(link).collect();
        let mut sections: Vec<String> = self.sections.iter().zip(0..).map(|(it, index)| it.to_html(index)).collect();
        if links.len() > 2 {
            sections.insert(1, format!("<nav><h3>Contents</h3><ol>\n{}</ol></nav>\n", links.concat()));
        }
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{warnings}{}\
             <details><summary>Config and provenance</summary><pre>{}</pre></details>\n</body>\n</html>\n",
            style(),
            sections.concat(),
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
