//! Line, point and bar charts.

use corais_core::Result;

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, Figure, GRID, INK, PALETTE, Point, WIDTH, fitted, text_width};

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Markers joined by a line.
    Marked,
    /// A line with a few markers.
    Line,
    /// A line alone.
    Curve,
    /// Markers alone.
    Points,
    /// Bars, side by side with the other series'.
    Bars,
}

/// Points that belong together. Series with one label share a colour and a legend entry.
#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the legend.
    pub label: String,
    /// How it is drawn.
    pub style: Style,
    /// Its (x, y) values.
    pub points: Vec<(f64, f64)>,
    /// An interval for each point's y, or none.
    pub intervals: Vec<[f64; 2]>,
}

impl Series {
    /// A series without intervals.
    pub fn new(label: impl ToString, style: Style, points: Vec<(f64, f64)>) -> Self {
        Self { label: label.to_string(), style, points, intervals: Vec::new() }
    }
}

/// A chart.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    /// What it shows.
    pub series: Vec<Series>,
}

const TOP: f64 = 40.0;
const BOTTOM: f64 = 370.0;

impl Chart {
    /// An empty chart.
    pub fn new(title: String, x: Axis, y: Axis) -> Self {
        Self { title, x, y, series: Vec::new() }
    }

    /// Draws it; `name` names its files.
    pub fn figure(&self, name: &str) -> Result<Figure> {
        let mut canvas = Canvas::default();
        let points = || self.series.iter().flat_map(|series| &series.points);
        let floor = self.series.iter().any(|series| series.style == Style::Bars).then_some(0.0);
        let x = self.x.fit(points().map(|point| point.0));
        let y = self.y.fit(
            points()
                .map(|point| point.1)
                .chain(self.series.iter().flat_map(|series| series.intervals.concat()))
                .chain(floor),
        );
        let left = 44.0 + y.ticks().iter().map(|tick| text_width(&tick.1)).fold(0.0, f64::max);
        let right = WIDTH - 24.0;
        let place =
            |(across, up): Point| (left + (right - left) * x.share(across), BOTTOM - (BOTTOM - TOP) * y.share(up));

        canvas.text(&fitted(&self.title, WIDTH - 20.0), (WIDTH / 2.0, 18.0), Anchor::Middle);
        canvas.text(&fitted(self.y.title(), BOTTOM), (16.0, (TOP + BOTTOM) / 2.0), Anchor::Upright);
        for (value, label) in y.ticks() {
            let height = place((0.0, value)).1;
            canvas.line(vec![(left, height), (right, height)], GRID, 1.0);
            canvas.text(&label, (left - 7.0, height), Anchor::End);
        }
        let (ticks, mut lines) = (x.ticks(), 1);
        let room = (right - left) / ticks.len().max(1) as f64 - 6.0;
        for (value, label) in &ticks {
            let across = place((*value, 0.0)).0;
            canvas.line(vec![(across, if floor.is_some() { BOTTOM } else { TOP }), (across, BOTTOM + 5.0)], GRID, 1.0);
            let wrapped = if matches!(self.x, Axis::Categories(..)) { wrap(label, room) } else { vec![label.clone()] };
            lines = lines.max(wrapped.len());
            for (index, line) in wrapped.iter().enumerate() {
                canvas.text(line, (across, BOTTOM + 18.0 + 22.0 * index as f64), Anchor::Middle);
            }
        }
        canvas.line(vec![(left, TOP), (left, BOTTOM), (right, BOTTOM)], INK, 1.0);
        let below = BOTTOM + 24.0 + 22.0 * lines as f64;
        canvas.text(&fitted(self.x.title(), WIDTH - 90.0), ((left + right) / 2.0, below), Anchor::Middle);

        let mut labels: Vec<&str> = Vec::new();
        for series in &self.series {
            if !labels.contains(&&series.label[..]) {
                labels.push(&series.label);
            }
        }
        let mut entries = Vec::new();
        for series in self.series.iter().filter(|series| !series.points.is_empty()) {
            let index = labels.iter().position(|label| *label == series.label).unwrap_or(0);
            let slot = 0.8 / labels.len() as f64;
            series.draw(&mut canvas, index, &place, [-0.4 + slot * index as f64, slot]);
            if entries.iter().all(|(other, _)| *other != index) {
                entries.push((index, labels[index]));
            }
        }
        let height = canvas.legend(&entries, below + 18.0, |canvas, index, at| {
            canvas.marker(at, if floor.is_some() { 2 } else { index }, 7.0, PALETTE[index % PALETTE.len()])
        });
        canvas.finish(name, &self.title, height)
    }
}

impl Series {
    /// `bar` is a bar's offset from its category, and its width.
    fn draw(&self, canvas: &mut Canvas, index: usize, place: &dyn Fn(Point) -> Point, [offset, width]: [f64; 2]) {
        const MOST_MARKERS: usize = 2000;
        let (colour, is_bars) = (PALETTE[index % PALETTE.len()], self.style == Style::Bars);
        let placed: Vec<Point> =
            self.points.iter().filter(|point| (point.0 + point.1).is_finite()).map(|point| place(*point)).collect();
        if matches!(self.style, Style::Marked | Style::Line | Style::Curve) && placed.len() > 1 {
            canvas.line(placed.clone(), colour, 2.0);
        }
        match self.style {
            Style::Bars => self.points.iter().for_each(|&(x, y)| {
                canvas.rectangle(place((x + offset, y)), place((x + offset + 0.9 * width, 0.0)), colour)
            }),
            Style::Marked => placed.iter().for_each(|at| canvas.marker(*at, index, 5.5, colour)),
            Style::Points => placed
                .iter()
                .step_by(placed.len().div_ceil(MOST_MARKERS).max(1))
                .for_each(|at| canvas.marker(*at, index, 3.5, colour)),
            Style::Curve => {}
            // Markers along a line tell it apart without colour.
            Style::Line => placed
                .iter()
                .step_by(placed.len().div_ceil(4).max(1))
                .for_each(|at| canvas.marker(*at, index, 4.5, colour)),
        }
        for ((x, _), [low, high]) in self.points.iter().zip(&self.intervals).filter(|(_, [low, high])| high > low) {
            let x = x + if is_bars { offset + 0.45 * width } else { 0.0 };
            canvas.line(vec![place((x, *low)), place((x, *high))], if is_bars { INK } else { colour }, 1.5);
        }
    }
}

fn wrap(text: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}")) <= room => *line += &format!(" {word}"),
            _ => lines.push(fitted(word, room)),
        }
    }
    lines.truncate(4);
    lines
}
