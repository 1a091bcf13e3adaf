//! Line, point and bar charts.

use corais_core::Result;
use plotters::coord::ranged1d::{Ranged, ValueFormatter};
use plotters::prelude::*;

use super::axis::{Axis, Ruler};
use super::figure::{Drawing, Figure};
use super::look::*;
use super::marks::marks_of;
use crate::summary::Sample;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    /// Markers joined by a line.
    Marked,
    /// A line with a few markers. Its intervals are a band.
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
pub(crate) struct Series {
    label: String,
    style: Style,
    points: Vec<(f64, f64)>,
    /// Each interval with its x.
    intervals: Vec<(f64, [f64; 2])>,
}

impl Series {
    pub fn new(label: impl ToString, style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.to_string(), style, points: points.into_iter().collect(), intervals: Vec::new() }
    }

    /// The mean of a sample at each x, with the `range` around it.
    pub fn of_means(
        label: impl ToString,
        style: Style,
        samples: impl IntoIterator<Item = (f64, Sample)>,
        range: fn(&Sample) -> Option<[f64; 2]>,
    ) -> Self {
        let mut series = Self::new(label, style, []);
        for (x, sample) in samples.into_iter().filter(|(_, sample)| sample.is_whole()) {
            series.points.push((x, sample.mean()));
            series.intervals.extend(range(&sample).map(|interval| (x, interval)));
        }
        series
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub caption: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Whether its series take their marks in turn, even those of built-in methods.
    pub marks_in_turn: bool,
    /// Text below the legend.
    pub note: String,
}

const PLOT_HEIGHT: i32 = 660;

impl Chart {
    pub fn new(caption: String, x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        Self { caption, x, y, series: series.into_iter().collect(), marks_in_turn: false, note: String::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.series.iter().all(|series| series.points.is_empty())
    }

    /// Draws it; `name` names its files.
    pub fn figure(&self, name: &str) -> Result<Figure> {
        Figure::new(name, &self.caption, self.clone())
    }

    fn labels(&self) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        self.series.iter().map(|series| &series.label[..]).filter(|label| seen.insert(*label)).collect()
    }

    fn has_bars(&self) -> bool {
        self.series.iter().any(|series| series.style == Style::Bars)
    }

    fn legend(&self) -> Legend {
        let is_drawn =
            |label: &str| self.series.iter().any(|series| series.label == label && !series.points.is_empty());
        Legend::new(
            marks_of(&self.labels(), self.marks_in_turn)
                .into_iter()
                .zip(self.labels())
                .filter(|entry| is_drawn(entry.1)),
        )
    }

    /// Each category's name in lines, since plotters does not wrap them.
    fn categories(&self) -> Vec<Vec<String>> {
        let Axis::Categories(_, names) = &self.x else { return Vec::new() };
        let room = (WIDTH - 260) / names.len().max(1) as i32 - 12;
        names.iter().map(|name| wrap(name, room).into_iter().take(6).collect()).collect()
    }

    fn note_lines(&self) -> Vec<String> {
        wrap(&self.note, WIDTH - 60).into_iter().take(4).collect()
    }

    fn x_title(&self) -> Vec<String> {
        self.x.title(WIDTH - 300)
    }

    fn below_plot(&self) -> i32 {
        LINE * (self.x_title().len() as i32 + self.categories().iter().map(Vec::len).fold(1, usize::max) as i32) + 16
    }
}

impl Drawing for Chart {
    fn height(&self) -> i32 {
        PLOT_HEIGHT + self.below_plot() + 16 + self.legend().height() + LINE * self.note_lines().len() as i32
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let intervals = self.series.iter().flat_map(|series| series.intervals.iter().flat_map(|interval| interval.1));
        // An interval that reaches 0 runs off a logarithmic scale, and must not stretch it.
        let intervals = intervals.filter(|end| *end > 0.0 || !matches!(self.y, Axis::Log(_)));
        let x = self.x.fit(points().map(|point| point.0));
        let y = self.y.fit(points().map(|point| point.1).chain(intervals).chain(self.has_bars().then_some(0.0)));
        let y_title = self.y.title(PLOT_HEIGHT);
        let left = 38
            + LINE * y_title.len() as i32
            + y.key_points(10).iter().map(|value| text_width(&y.format_ext(value))).max().unwrap_or(0);
        let (upper, lower) = area.split_vertically(PLOT_HEIGHT + self.below_plot());
        let mut chart = ChartBuilder::on(&upper)
            .margin_left(8)
            .margin_right(48)
            .y_label_area_size(left)
            .x_label_area_size(self.below_plot())
            .build_cartesian_2d(x, y)?;
        mesh(&mut chart).draw()?;
        for (line, row) in y_title.iter().zip(0..) {
            area.draw_text(line, &centred().transform(FontTransform::Rotate270), (32 + LINE * row, PLOT_HEIGHT / 2))?;
        }
        for (line, row) in self.x_title().iter().rev().zip(0..) {
            area.draw_text(
                line,
                &centred(),
                ((WIDTH + left - 40) / 2, PLOT_HEIGHT + self.below_plot() - 22 - LINE * row),
            )?;
        }

        let origin = area.get_base_pixel();
        let pixel = |point: (f64, f64)| {
            let (x, y) = chart.backend_coord(&point);
            (x - origin.0, y - origin.1)
        };
        for (index, lines) in self.categories().iter().enumerate() {
            for (line, row) in lines.iter().zip(0..) {
                area.draw_text(line, &centred(), (pixel((index as f64, 0.0)).0, PLOT_HEIGHT + 36 + 46 * row))?;
            }
        }
        let labels = self.labels();
        let marks = marks_of(&labels, self.marks_in_turn);
        // In a category the series stand side by side.
        let slot = if matches!(self.x, Axis::Categories(..)) { 0.8 / labels.len() as f64 } else { 0.0 };
        let numbered =
            || self.series.iter().map(|it| (it, labels.iter().position(|label| *label == it.label).unwrap_or(0)));
        // Bands lie under all lines, and are paler where many overlap.
        for (series, number) in numbered().filter(|(it, _)| it.style == Style::Line && it.intervals.len() > 1) {
            let side = |end: usize| series.intervals.iter().map(move |(x, ends)| pixel((*x, ends[end])));
            let shade = marks[number].0.mix((0.72 / labels.len() as f64).min(0.18));
            area.draw(&Polygon::new(Vec::from_iter(side(0).chain(side(1).rev())), shade))?;
        }
        for (series, number) in numbered() {
            let offset = slot * (number as f64 - (labels.len() - 1) as f64 / 2.0);
            series.draw(area, (number, marks[number]), &|(x, y)| pixel((x + offset, y)), 0.9 * slot)?;
        }
        for (line, row) in self.note_lines().iter().zip(0..) {
            lower.draw_text(line, &font(), (32, 8 + self.legend().height() + LINE * row))?;
        }
        self.legend().draw(&lower.margin(16, 0, 0, 0))
    }
}

type Plot<'a, 'r, B> = ChartContext<'a, B, Cartesian2d<Ruler<'r>, Ruler<'r>>>;

pub(super) fn mesh<'a, 'b, 'r, B: DrawingBackend>(
    chart: &'b mut Plot<'a, 'r, B>,
) -> plotters::chart::MeshStyle<'a, 'b, Ruler<'r>, Ruler<'r>, B> {
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GRID.stroke_width(2))
        .axis_style(INK.stroke_width(2))
        .set_all_tick_mark_size(8);
    mesh.label_style(font()).axis_desc_style(font());
    mesh
}

impl Series {
    /// `width` is that of a bar.
    fn draw<B: DrawingBackend>(
        &self,
        area: &Area<B>,
        (number, mark): (usize, Mark),
        pixel: &dyn Fn((f64, f64)) -> (i32, i32),
        width: f64,
    ) -> Drawn<B> {
        let is_bars = self.style == Style::Bars;
        let placed: Vec<_> =
            self.points.iter().filter(|point| (point.0 + point.1).is_finite()).map(|point| pixel(*point)).collect();
        if matches!(self.style, Style::Marked | Style::Line | Style::Curve) && placed.len() > 1 {
            area.draw(&PathElement::new(placed.clone(), mark.0.stroke_width(4)))?;
        }
        // Markers along a line tell it apart without colour.
        let (most, radius) = match self.style {
            Style::Marked => (usize::MAX, 13.0),
            Style::Points => (2000, if placed.len() > 50 { 7.0 } else { 13.0 }),
            Style::Line => (5, 13.0),
            Style::Curve | Style::Bars => (0, 0.0),
        };
        let step = placed.len().div_ceil(most.max(1)).max(1);
        // Each line starts its markers elsewhere, so that those of close lines do not cover each other.
        for at in placed.iter().skip(number % step).step_by(step).take(most) {
            area.draw(&mark.at(*at, radius))?;
        }
        for &(x, y) in self.points.iter().filter(|_| is_bars) {
            let corners = [(x - width / 2.0, y), (x + width / 2.0, 0.0)].map(pixel);
            let foot = pixel((x, 0.0));
            area.draw(&Rectangle::new(corners, mark.0.filled()))?;
            area.draw(&Mark(WHITE, mark.1).at((foot.0, foot.1 - 22), 10.0))?;
        }
        for &(x, [low, high]) in
            self.intervals.iter().filter(|(_, [low, high])| high > low && self.style != Style::Line)
        {
            let colour = if is_bars { INK } else { mark.0 };
            area.draw(&PathElement::new([pixel((x, low)), pixel((x, high))], colour.stroke_width(3)))?;
        }
        Ok(())
    }
}
