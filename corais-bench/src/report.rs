//! One self-contained page, and the same tables and figures as files.

use std::collections::HashSet;
use std::path::Path;

use corais_core::Result;
use corais_core::io::{document_without_private_paths, to_yaml, write_atomic};

use crate::draw::{FORMATS, Figure};
use crate::tables::{Sheet, escape_html};

/// Tables and figures under one heading.
#[derive(Default)]
pub struct Section {
    /// The heading.
    pub title: String,
    /// A line below it.
    pub about: String,
    /// The tables.
    pub sheets: Vec<Sheet>,
    /// The figures.
    pub figures: Vec<Figure>,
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

    /// The tables that are not folded away, as Markdown.
    pub fn to_markdown(&self) -> String {
        let sheets = self.sections.iter().flat_map(|section| &section.sheets).filter(|sheet| !sheet.folded);
        sheets.map(Sheet::to_markdown).collect::<Vec<_>>().join("\n")
    }

    /// Writes `report.html`, `tables/` and `figures/`.
    pub fn write(&self, out: &Path) -> Result<()> {
        let (mut tables, mut figures) = (HashSet::new(), HashSet::new());
        for section in &self.sections {
            for sheet in &section.sheets {
                let stem = out.join("tables").join(file_stem(&sheet.name, &mut tables));
                write_atomic(&stem.with_extension("md"), sheet.to_markdown())?;
                write_atomic(&stem.with_extension("csv"), sheet.to_csv())?;
                write_atomic(&stem.with_extension("tex"), sheet.to_latex())?;
            }
            for figure in &section.figures {
                let stem = out.join("figures").join(file_stem(&figure.name, &mut figures));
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
            include_str!("report.css"),
            self.sections.iter().enumerate().map(section).collect::<String>(),
            escape_html(&self.config),
            title = escape_html(&self.title),
        )
    }
}

/// A name that is safe on any file system, and not yet `taken`.
fn file_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let words: Vec<&str> =
        name.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let stem: String =
        if words.is_empty() { "unnamed".into() } else { words.join("-").to_lowercase().chars().take(100).collect() };
    let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number: u64| format!("{stem}-{number}")));
    candidates.find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
}
