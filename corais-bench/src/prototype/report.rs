//! The prototype's tables, beside the paper's and the simulator's.

use corais_core::Result;

use super::config::PrototypeConfig;
use super::rows::BurstRow;
use crate::draw::{Axis, Chart, Series, Style};
use crate::evaluation::{Datasets, Paper};
use crate::pipeline::{Groups, Record, Sample, base_method, models_note, split_by_backend};
use crate::report::{Cell, Report, Section, Sheet};

impl Record<PrototypeConfig> {
    /// A section for each distribution.
    pub fn report(&self, datasets: &Datasets) -> Result<Report> {
        let mut rows = self.rows.clone();
        split_by_backend(&mut rows);
        let groups = Groups::new(&rows)?;
        let mut report = Report::new("prototype", &self.settings())?;
        for name in groups.distinct(0) {
            report.sections.push(self.section(name, &groups, &datasets.paper)?);
        }
        report.with_caveats(self.caveats())
    }

    fn section(&self, name: &str, groups: &Groups<BurstRow>, paper: &Paper) -> Result<Section> {
        let config = &self.config;
        let sizes = groups.distinct(1);
        let methods = groups.distinct(2);
        let live = |size: &str, method: &str| Sample::of(groups.get([name, size, method]), |row| row.live).mean();
        let title = format!("{name} distribution: seconds from the burst's start to its last result");
        let mut sheet = Sheet::new(format!("prototype-{name}"), title, &["Method"]);
        sizes.iter().for_each(|size| sheet.add_group(&format!("{size} requests"), ["Live", "Simulated", "Paper's"]));
        let mut worst = f64::NAN;
        for method in &methods {
            let mut row = vec![Cell::new(method)];
            for size in &sizes {
                let cell = |time: f64| Cell::new(if time.is_nan() { "not run".into() } else { format!("{time:.2}") });
                let least = methods.iter().map(|method| live(size, method)).fold(f64::INFINITY, f64::min);
                let simulated = Sample::of(groups.get([name, size, method]), |row| row.simulated).mean();
                row.push(cell(live(size, method)).bold_if(live(size, method) == least));
                row.push(cell(simulated));
                row.push(Cell::paper(paper.get(&format!("{name} {size}"), base_method(method), "response")));
                worst = worst.max((simulated / live(size, method) - 1.0).abs());
            }
            sheet.rows.push(row);
        }
        let hardware: Vec<String> =
            config.edges.iter().map(|edge| format!("{} x {:?}", edge.replicas, edge.compute.coefficients())).collect();
        sheet.notes.extend([
            format!("The processes, sockets and bytes are real; the hardware and the links' delays are emulated. Time ran at {} and payloads at {} of full scale, and times are scaled back.", config.time_scale, config.payload_scale),
            format!("The paper does not state its compute functions, so compare orderings with it, not seconds. Ours, as replicas x seconds by power of megabytes: {}.", hardware.join(", ")),
            format!("A cell is the mean of as many bursts as make {} requests. Bold is the least live time.", config.requests_a_cell),
            format!("The simulator is at most {:.1}% from the live times.", 100.0 * worst),
        ]);
        sheet.notes.extend(models_note(self.rows.iter().filter_map(|row| Some((&row.method, row.model.as_ref()?)))));

        let series = methods.iter().map(|method| {
            Series::new(method, Style::Marked, sizes.iter().filter_map(|it| Some((it.parse().ok()?, live(it, method)))))
        });
        let y = Axis::Linear("response time (s)".into());
        let chart = Chart::new(format!("{name} distribution, live"), Axis::Linear("requests".into()), y, series);
        let figures = vec![chart.figure(&format!("prototype-{name}"))?];
        Ok(Section::new(&format!("{name} distribution"), &config.about, vec![sheet], figures))
    }
}
