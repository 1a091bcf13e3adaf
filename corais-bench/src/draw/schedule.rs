//! One schedule: the map with its transfers, and each edge's timeline.

use std::collections::BTreeMap;

use corais_core::{Instance, Load, Result, makespan};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::chart::mesh;
use super::figure::{Drawing, Figure};
use super::look::*;
use crate::report::significant;

const MAP_HEIGHT: i32 = 700;
const GREY: RGBColor = RGBColor(150, 156, 163);
/// Only the edges that finish last get a timeline, and names are left off a map with more.
const MOST_NAMED: usize = 20;
const PLACES: [(Mark, &str); 3] = [
    (Mark(INK, 0), "edge"),
    (Mark(GREY, Mark::SQUARE), "outside the region"),
    (Mark(PALETTE[1], 1), "transfers, by count"),
];
const PHASES: [(RGBColor, &str); 5] = [
    (GREY, "backlog"),
    (PALETTE[0], "own requests"),
    (PALETTE[4], "waiting for data"),
    (PALETTE[1], "others' requests"),
    (PALETTE[2], "returning results"),
];

struct Plan(Instance, Vec<usize>);

/// Draws a schedule.
pub fn schedule_figure(instance: &Instance, assignment: &[usize], method: &str) -> Result<Figure> {
    let title = format!(
        "{}: {method}, makespan {}",
        instance.name().unwrap_or("schedule"),
        significant(makespan(instance, assignment)?, 4)
    );
    let mut figure = Figure::new("plan", &title, Plan(instance.clone(), assignment.to_vec()))?;
    figure.retitle(&title).map(|()| figure)
}

fn phases() -> Legend {
    Legend::new(PHASES.map(|(colour, name)| (Mark(colour, Mark::SQUARE), name)))
}

impl Drawing for Plan {
    fn height(&self) -> i32 {
        MAP_HEIGHT + Legend::new(PLACES).height() + self.timelines_height() + phases().height()
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let breaks = [MAP_HEIGHT, MAP_HEIGHT + Legend::new(PLACES).height(), self.height() - phases().height()];
        let parts = area.split_by_breakpoints([0; 0], breaks);
        self.draw_map(&parts[0])?;
        Legend::new(PLACES).draw(&parts[1])?;
        self.draw_timelines(&parts[2])?;
        phases().draw(&parts[3])
    }
}

impl Plan {
    fn timelines_height(&self) -> i32 {
        LINE * (self.0.edges().len().min(MOST_NAMED) as i32 + 3)
    }

    fn draw_map<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        const MOST_ARROWS: usize = 300;
        let Self(instance, assignment) = self;
        let bounds = |axis: usize| {
            instance
                .positions()
                .iter()
                .fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at[axis]), high.max(at[axis])])
        };
        let ([left, right], [bottom, top]) = (bounds(0), bounds(1));
        let scale =
            (f64::from(WIDTH - 320) / (right - left)).min(f64::from(MAP_HEIGHT - 100) / (top - bottom)).min(1e200);
        let place = |site: usize| {
            let [x, y] = instance.positions()[site];
            (
                WIDTH / 2 + ((x - (left + right) / 2.0) * scale) as i32,
                MAP_HEIGHT / 2 + 20 - ((y - (bottom + top) / 2.0) * scale) as i32,
            )
        };

        let mut flows = BTreeMap::new();
        for (request, edge) in
            instance.requests().iter().zip(assignment).filter(|(request, edge)| request.source != **edge)
        {
            *flows.entry((request.source, *edge)).or_insert(0u32) += 1;
        }
        let mut flows: Vec<_> = flows.into_iter().collect();
        flows.sort_by_key(|flow| std::cmp::Reverse(flow.1));
        for ((from, to), count) in flows.iter().take(MOST_ARROWS) {
            let (x, y) = place(*from);
            let end = place(*to);
            let (across, down) = (f64::from(end.0 - x), f64::from(end.1 - y));
            let length = across.hypot(down);
            let width = 2 + 8 * (count - 1) / flows[0].1;
            // Each arrow keeps to its right, so that the two directions do not cover each other.
            let at = |along: f64, aside: f64| {
                (
                    x + ((across * along - down * (aside + 6.0)) / length) as i32,
                    y + ((down * along + across * (aside + 6.0)) / length) as i32,
                )
            };
            let tip = length - 18.0;
            let wing = 6.0 + f64::from(width);
            if length > 24.0 {
                area.draw(&PathElement::new([at(0.0, 0.0), at(tip - 16.0, 0.0)], PALETTE[1].stroke_width(width)))?;
                area.draw(&Polygon::new(
                    [at(tip, 0.0), at(tip - 24.0, wing), at(tip - 24.0, -wing)],
                    PALETTE[1].filled(),
                ))?;
            }
        }
        let edges = instance.edges().len();
        let mut named = Vec::<(i32, i32)>::new();
        for site in (0..instance.positions().len()).rev() {
            let (x, y) = place(site);
            let radius = if edges <= MOST_NAMED { 14.0 } else { 5.0 };
            area.draw(&if site < edges {
                PLACES[0].0.at((x, y), radius)
            } else {
                PLACES[1].0.at((x, y), 0.7 * radius)
            })?;
            if site < edges
                && edges <= MOST_NAMED
                && named.iter().all(|other| (other.0 - x).abs() > 80 || (other.1 - y).abs() > 32)
            {
                area.draw_text(&fitted(instance.id(site), 260), &centred(), (x, y - 38))?;
                named.push((x, y));
            }
        }
        Ok(())
    }

    fn draw_timelines<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let Self(instance, assignment) = self;
        let backlogs = instance.backlogs();
        let mut loads = instance.backlogs();
        for (request, &edge) in assignment.iter().enumerate() {
            loads[edge] = loads[edge].with(&instance.cost(request, edge));
        }
        let mut shown: Vec<(usize, Load)> = loads.into_iter().enumerate().collect();
        shown.sort_by(|a, b| b.1.finish().total_cmp(&a.1.finish()));
        let times = Axis::Linear(String::new());
        let latest = shown[0].1.finish();
        shown.truncate(MOST_NAMED);
        shown.sort_by_key(|(edge, _)| std::cmp::Reverse(*edge));
        let rows = Axis::Categories(String::new(), vec![String::new(); shown.len()]);
        let mut chart = ChartBuilder::on(area)
            .margin(24)
            .y_label_area_size(220)
            .x_label_area_size(2 * LINE + 8)
            .build_cartesian_2d(times.fit([0.0, latest].into_iter()), rows.fit(std::iter::empty()))?;
        let caption = if backlogs.len() > MOST_NAMED {
            format!("time, on the {MOST_NAMED} edges that finish last")
        } else {
            "time".into()
        };
        let name = |row: &f64| fitted(instance.id(shown[*row as usize].0), 200);
        mesh(&mut chart)
            .disable_y_mesh()
            .x_desc(caption)
            .y_label_style(font().pos(Pos::new(HPos::Right, VPos::Center)))
            .y_label_formatter(&name)
            .draw()?;
        for (row, (edge, load)) in shown.iter().enumerate() {
            let y = row as f64;
            let start = load.local.max(load.arrival);
            let backlog = &backlogs[*edge];
            let ends =
                [0.0, backlog.local, load.local, start, start + backlog.inbound, start + load.inbound, load.finish()];
            let spans = ends.windows(2).zip([0, 1, 2, 0, 3, 4]).filter(|(span, _)| span[1] > span[0]);
            chart.draw_series(spans.map(|(span, phase)| {
                Rectangle::new([(span[0], y + 0.38), (span[1], y - 0.38)], PHASES[phase].0.filled())
            }))?;
        }
        Ok(())
    }
}
