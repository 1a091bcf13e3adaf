//! One schedule: the map with its transfers, and each edge's timeline.

use std::collections::BTreeMap;

use corais_core::{Instance, Load, Result, distance, makespan};
use plotters::style::RGBColor;

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, Figure, GRID, INK, PALETTE, Point, WIDTH, fitted};
use crate::tables::significant;

const MAP_TOP: f64 = 60.0;
const MAP_HEIGHT: f64 = 300.0;
const GREY: RGBColor = RGBColor(150, 156, 163);
/// Only the edges that finish last get a timeline, and names are left off a map with more.
const MOST_NAMED: usize = 20;

/// Draws a schedule.
pub fn plan_figure(instance: &Instance, assignment: &[usize], method: &str) -> Result<Figure> {
    let title = format!(
        "{}: {method}, makespan {}",
        instance.name().unwrap_or("schedule"),
        significant(makespan(instance, assignment)?, 4)
    );
    let mut canvas = Canvas::default();
    canvas.text(&fitted(&title, WIDTH - 20.0), (WIDTH / 2.0, 18.0), Anchor::Middle);
    draw_map(&mut canvas, instance, assignment);
    let key = [(0, "edge"), (1, "outside the region"), (2, "transfers, by count")];
    let top = canvas.legend(&key, MAP_TOP + MAP_HEIGHT + 16.0, |canvas, index, (x, y)| match index {
        2 => canvas.line(vec![(x - 10.0, y), (x + 10.0, y)], PALETTE[1], 3.0),
        _ => canvas.marker((x, y), 2 * index, 6.0, [INK, GREY][index]),
    });
    let height = draw_timelines(&mut canvas, instance, assignment, top + 10.0);
    canvas.finish("plan", &title, height)
}

fn draw_map(canvas: &mut Canvas, instance: &Instance, assignment: &[usize]) {
    const MOST_ARROWS: usize = 300;
    let bounds = |axis: usize| {
        instance
            .positions()
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at[axis]), high.max(at[axis])])
    };
    let ([left, right], [bottom, top]) = (bounds(0), bounds(1));
    let scale = ((WIDTH - 160.0) / (right - left)).min(MAP_HEIGHT / (top - bottom)).min(1e200);
    let place = |site: usize| -> Point {
        let [x, y] = instance.positions()[site];
        (
            WIDTH / 2.0 + (x - (left + right) / 2.0) * scale,
            MAP_TOP + MAP_HEIGHT / 2.0 - (y - (bottom + top) / 2.0) * scale,
        )
    };

    let mut flows = BTreeMap::new();
    for (request, edge) in instance.requests().iter().zip(assignment).filter(|(request, edge)| request.source != **edge)
    {
        *flows.entry((request.source, *edge)).or_insert(0usize) += 1;
    }
    let mut flows: Vec<_> = flows.into_iter().collect();
    flows.sort_by_key(|flow| std::cmp::Reverse(flow.1));
    for ((from, to), count) in flows.iter().take(MOST_ARROWS) {
        let ((x, y), (to_x, to_y)) = (place(*from), place(*to));
        let length = distance([x, y], [to_x, to_y]);
        if length > 12.0 {
            // Each arrow keeps to its right, so that the two directions do not cover each other.
            let (dx, dy) = ((to_x - x) / length, (to_y - y) / length);
            let at =
                |along: f64, aside: f64| (x + dx * along - dy * (aside + 3.0), y + dy * along + dx * (aside + 3.0));
            let (width, tip) = (1.0 + 4.0 * (*count as f64 - 1.0) / flows[0].1 as f64, length - 9.0);
            canvas.line(vec![at(0.0, 0.0), at(tip - 8.0, 0.0)], PALETTE[1], width);
            canvas.fill(vec![at(tip, 0.0), at(tip - 12.0, 3.0 + width), at(tip - 12.0, -3.0 - width)], PALETTE[1]);
        }
    }
    let (edges, mut named) = (instance.edges().len(), Vec::<Point>::new());
    for site in (0..instance.positions().len()).rev() {
        let (x, y) = place(site);
        let radius = if edges <= MOST_NAMED { 7.0 } else { 2.5 };
        canvas.marker(
            (x, y),
            if site < edges { 0 } else { 2 },
            if site < edges { radius } else { 0.7 * radius },
            if site < edges { INK } else { GREY },
        );
        if site < edges
            && edges <= MOST_NAMED
            && named.iter().all(|other| (other.0 - x).abs() > 40.0 || (other.1 - y).abs() > 16.0)
        {
            canvas.text(&fitted(instance.id(site), 130.0), (x, y - 19.0), Anchor::Middle);
            named.push((x, y));
        }
    }
}

fn draw_timelines(canvas: &mut Canvas, instance: &Instance, assignment: &[usize], top: f64) -> f64 {
    const ROW: f64 = 26.0;
    let (backlogs, mut loads) = (instance.backlogs(), instance.backlogs());
    for (request, &edge) in assignment.iter().enumerate() {
        loads[edge] = loads[edge].with(&instance.cost(request, edge));
    }
    let mut shown: Vec<(usize, Load)> = loads.into_iter().enumerate().collect();
    shown.sort_by(|a, b| b.1.finish().total_cmp(&a.1.finish()));
    let axis = Axis::Linear(String::new());
    let ruler = axis.fit([0.0, shown[0].1.finish()].into_iter());
    shown.truncate(MOST_NAMED);
    shown.sort_by_key(|(edge, _)| *edge);

    let (across, bottom) = (|time: f64| 110.0 + (WIDTH - 130.0) * ruler.share(time), top + ROW * shown.len() as f64);
    for (time, label) in ruler.ticks() {
        canvas.line(vec![(across(time), top), (across(time), bottom)], GRID, 1.0);
        canvas.text(&label, (across(time), bottom + 14.0), Anchor::Middle);
    }
    let phases = [
        ("backlog", GREY),
        ("own requests", PALETTE[0]),
        ("waiting for data", PALETTE[4]),
        ("others' requests", PALETTE[1]),
        ("returning results", PALETTE[2]),
    ];
    for (row, (edge, load)) in shown.iter().enumerate() {
        let (y, start, backlog) = (top + ROW * row as f64, load.local.max(load.arrival), &backlogs[*edge]);
        canvas.text(&fitted(instance.id(*edge), 105.0), (114.0, y + ROW / 2.0), Anchor::End);
        let ends = [
            (backlog.local, 0),
            (load.local, 1),
            (start, 2),
            (start + backlog.inbound, 0),
            (start + load.inbound, 3),
            (load.finish(), 4),
        ];
        let mut from = 0.0;
        for (end, phase) in ends {
            if end > from {
                canvas.rectangle((across(from), y + 3.0), (across(end), y + ROW - 3.0), phases[phase].1);
            }
            from = end;
        }
    }
    let caption = if backlogs.len() > MOST_NAMED {
        format!("time, on the {MOST_NAMED} edges that finish last")
    } else {
        "time".into()
    };
    canvas.text(&caption, (WIDTH / 2.0 + 45.0, bottom + 38.0), Anchor::Middle);
    let labels: Vec<_> = phases.iter().map(|phase| phase.0).enumerate().collect();
    canvas.legend(&labels, bottom + 54.0, |canvas, index, at| canvas.marker(at, 2, 7.0, phases[index].1))
}
