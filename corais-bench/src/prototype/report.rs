//! The prototype's tables, beside the paper's and the simulator's.

use corais_core::{Bold, Result};

use super::config::PrototypeConfig;
use super::rows::{LIVE, SIMULATED};
use crate::draw::{Axis, Style};
use crate::evaluation::Datasets;
use crate::pipeline::{Record, models_note, split_by_backend};
use crate::report::{Cell, Report, Section, Sheet};
use crate::summary::{Column, Line, Paper, Pivot, group_by};

impl Record<PrototypeConfig> {
    /// A section for each distribution.
    pub fn report(&self, datasets: &Datasets) -> Result<Report> {
        let mut rows = self.rows.clone();
        split_by_backend(&mut rows);
        let mut style = self.config.table.clone();
        style.bold.get_or_insert(Bold::Best);
        let mut report = Report::new("prototype", &self.config.about, &self.settings())?;
        for ([name], rows) in group_by(&rows, |row| [row.table.clone()]) {
            let pivot =
                Pivot::new(rows, &style, Line::of_method, |row| [format!("{} requests", row.case), String::new()]);
            let mut section = self.section(&name, &pivot, &datasets.paper)?;
            if report.sections.is_empty() && !self.is_partial() {
                report.warnings = pivot.unused_style(&[LIVE, SIMULATED], &section.sheets, &[]);
            }
            let mut style = style.clone();
            if !report.sections.is_empty() {
                (style.caption, style.label) = (None, None);
            }
            section.sheets = section.sheets.into_iter().map(|sheet| sheet.styled(&style)).collect();
            report.sections.push(section);
        }
        report.with_caveats(self.caveats())
    }

    fn section(&self, name: &str, pivot: &Pivot, paper: &Paper) -> Result<Section> {
        let config = &self.config;
        let (stem, subject) = (format!("prototype-{name}"), format!("{name} distribution"));
        let mut sheet = Sheet::new(&stem, &subject, "seconds from the burst's start to its last result");
        let hardware: Vec<String> =
            config.edges.iter().map(|edge| format!("{} x {:?}", edge.replicas, edge.compute.coefficients())).collect();
        let errors = pivot.groups().map(|group| (group.mean(&SIMULATED) / group.mean(&LIVE) - 1.0).abs());
        sheet.notes.extend([
            format!("The processes, sockets and bytes are real; the hardware and the links' delays are emulated. Time ran at {} and payloads at {} of full scale, and times are scaled back.", config.time_scale, config.payload_scale),
            format!("The paper does not state its compute functions, so compare orderings with it, not seconds. Those used here, as replicas x seconds by power of megabytes: {}.", hardware.join(", ")),
            format!("A cell is the mean of as many bursts as make {} requests.", config.requests_a_cell),
            format!("The simulator is at most {:.1}% from the live times.", 100.0 * errors.fold(f64::NAN, f64::max)),
        ].map(Into::into));
        sheet.notes.extend(pivot.marks_note(&[LIVE]));
        sheet.asides.extend(models_note(pivot.rows()));
        let published = Column::new("Paper's", |group| {
            let row = group.rows[0];
            Cell::new(paper.get(&format!("{name} {}", row.case), &row.entry.key(), "response").unwrap_or_default())
                .quoted()
        });
        let columns = [pivot.column_of(LIVE), pivot.column_of(SIMULATED), published];
        let sheets = vec![pivot.wide(sheet, &[Column::line("Method")], &columns, &[])];
        let (caption, x) =
            (format!("The live response time against the burst's size: {subject}"), Axis::Linear("requests".into()));
        let chart = pivot.chart(caption, x, &LIVE, Style::Marked, |group| Some(group.rows[0].number("requests")));
        let figures = vec![chart.figure(&stem)?];
        Ok(Section { name: subject, finding: pivot.finding(&LIVE), sheets, figures, ..Section::default() })
    }
}
