//! A report's files: its page, and each table and figure by itself.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use corais_core::Result;
use corais_core::io::{PARTIAL, write_atomic};

use super::latex::FIRST_LINE;
use super::page::Report;
use crate::draw::FORMATS;
use crate::pipeline::{files_starting_with, remove_file};

const PAGE: &str = "report.html";
/// While a report is drawn, this lists its files. After a kill it says which of the folder's files are ours.
const DRAWING: &str = ".drawing";
const TABLE_FORMATS: [&str; 3] = ["md", "csv", "tex"];

impl Report {
    /// Writes `report.html`, `tables/` and `figures/`.
    pub fn write(&self, out: &Path) -> Result<()> {
        let (mut table_names, mut figure_names) = (HashSet::new(), HashSet::new());
        let sheets = self.sections.iter().flat_map(|section| &section.sheets);
        let sheets = Vec::from_iter(sheets.map(|sheet| (unique_stem(&sheet.name, &mut table_names), sheet)));
        let figures = self.sections.iter().flat_map(|section| &section.figures);
        let figures = Vec::from_iter(figures.map(|figure| (unique_stem(&figure.name, &mut figure_names), figure)));
        let names = table_names.iter().map(|name| format!("tables/{name}\n"));
        let names: String = names.chain(figure_names.iter().map(|name| format!("figures/{name}\n"))).collect();
        write_atomic(&out.join(DRAWING), format!("version 1\n{names}"))?;
        for (name, sheet) in sheets {
            let mut sheet = sheet.clone();
            sheet.asides.extend(self.warnings_as_notes());
            let stem = out.join("tables").join(&name);
            write_atomic(&stem.with_extension("md"), sheet.to_markdown())?;
            write_atomic(&stem.with_extension("csv"), sheet.to_csv())?;
            write_atomic(&stem.with_extension("tex"), sheet.to_latex(&name, self.warnings().len()))?;
        }
        for (name, figure) in figures {
            FORMATS.iter().try_for_each(|ending| figure.save(&out.join(format!("figures/{name}.{ending}"))))?;
        }
        write_atomic(&out.join(PAGE), self.to_html())?;
        remove_file(&out.join(DRAWING))
    }

    /// The same in place of the folder's earlier report, of which nothing stays.
    pub fn replace(&self, out: &Path) -> Result<()> {
        Self::remove(out)?;
        self.write(out)
    }

    /// Removes a folder's report. Its tables and figures are known by their contents, so a user's own files stay.
    pub fn remove(out: &Path) -> Result<()> {
        let text = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
        let unfinished = text(&out.join(DRAWING));
        for (folder, endings) in [("tables", TABLE_FORMATS), ("figures", FORMATS)] {
            let names = unfinished.lines().filter_map(|line| line.strip_prefix(&format!("{folder}/")));
            let files = names.flat_map(|name| endings.map(|ending| format!("{}.{ending}", file_stem(name))));
            let halves = files_starting_with(&out.join(folder), PARTIAL);
            files.map(|file| out.join(folder).join(file)).chain(halves).try_for_each(|path| remove_file(&path))?;
        }
        remove_file(&out.join(DRAWING))?;
        for table in files_ending_in(&out.join("tables"), "tex").filter(|path| text(path).starts_with(FIRST_LINE)) {
            let forms = TABLE_FORMATS.map(|ending| table.with_extension(ending));
            if forms.iter().all(|form| form.exists()) {
                forms.iter().try_for_each(|form| remove_file(form))?;
            }
        }
        let page = text(&out.join(PAGE));
        let shown: HashSet<&str> = drawings_in(&page).collect();
        let is_shown = |path: &PathBuf| drawings_in(&text(path)).next().is_some_and(|own| shown.contains(own));
        for figure in files_ending_in(&out.join("figures"), "svg").filter(is_shown) {
            FORMATS.iter().rev().try_for_each(|ending| remove_file(&figure.with_extension(ending)))?;
        }
        remove_file(&out.join(PAGE))
    }
}

fn drawings_in(text: &str) -> impl Iterator<Item = &str> {
    text.split("<svg").skip(1).filter_map(|rest| Some(rest.split_once("</svg>")?.0))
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
