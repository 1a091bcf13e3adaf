//! A report's files: its page, and each table and figure by itself.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use corais_core::Result;
use corais_core::io::write_atomic;

use super::latex::FIRST_LINE;
use super::page::Report;
use crate::draw::FORMATS;
use crate::pipeline::remove_file;

const PAGE: &str = "report.html";

impl Report {
    /// Writes `report.html`, `tables/` and `figures/`.
    pub fn write(&self, out: &Path) -> Result<()> {
        let mut tables = HashSet::new();
        let mut figures = HashSet::new();
        for section in &self.sections {
            for sheet in &section.sheets {
                let mut sheet = sheet.clone();
                sheet.notes.extend(self.warnings_as_notes());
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
        write_atomic(&out.join(PAGE), self.to_html())
    }

    /// The same in place of the folder's earlier report, of which nothing stays.
    pub fn replace(&self, out: &Path) -> Result<()> {
        Self::remove(out)?;
        self.write(out)
    }

    /// Removes a folder's report. Its tables and figures are known by their contents, so a user's own files stay.
    pub fn remove(out: &Path) -> Result<()> {
        let text = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
        for table in files_ending_in(&out.join("tables"), "tex").filter(|path| text(path).starts_with(FIRST_LINE)) {
            let forms = ["md", "csv", "tex"].map(|ending| table.with_extension(ending));
            if forms.iter().all(|form| form.exists()) {
                forms.iter().try_for_each(|form| remove_file(form))?;
            }
        }
        let page = text(&out.join(PAGE));
        let shown: HashSet<&str> =
            page.split("<svg").skip(1).filter_map(|rest| Some(rest.split_once("</figure>")?.0)).collect();
        let is_shown = |path: &PathBuf| text(path).strip_prefix("<svg").is_some_and(|rest| shown.contains(rest));
        for figure in files_ending_in(&out.join("figures"), "svg").filter(is_shown) {
            FORMATS.iter().rev().try_for_each(|ending| remove_file(&figure.with_extension(ending)))?;
        }
        remove_file(&out.join(PAGE))
    }
}

fn files_ending_in(folder: &Path, ending: &str) -> impl Iterator<Item = PathBuf> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter(|path| path.extension().is_some_and(|own| own == ending)).collect::<Vec<_>>().into_iter()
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
