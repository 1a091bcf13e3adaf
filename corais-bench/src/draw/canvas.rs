//! Shapes, and their rendering.

use std::path::Path;
use std::sync::Once;

use corais_core::io::write_atomic;
use corais_core::{Error, Result};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// At a column width of 3.5 inches, the text is about 7 points.
pub(super) const WIDTH: f64 = 680.0;
pub(super) const FONT_SIZE: f64 = 22.0;
pub(super) const INK: RGBColor = RGBColor(27, 31, 36);
pub(super) const GRID: RGBColor = RGBColor(225, 229, 233);
/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
pub(super) const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and turned to read upward.
    Upright,
}

enum Shape {
    Line(Vec<Point>, RGBColor, f64),
    Fill(Vec<Point>, RGBColor),
    Text(String, Point, Anchor),
}

#[derive(Default)]
pub(super) struct Canvas {
    shapes: Vec<Shape>,
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER
        .call_once(|| drop(plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular())));
    ("sans-serif", size).into_font()
}

pub(super) fn text_width(text: &str) -> f64 {
    font(FONT_SIZE).box_size(text).map_or(0.0, |size| f64::from(size.0))
}

/// The text, cut short if it is wider than `room`.
pub(super) fn fitted(text: &str, room: f64) -> String {
    let mut letters: Vec<char> = text.chars().take(200).collect();
    while letters.len() > 2 && text_width(&String::from_iter(&letters)) > room {
        letters.truncate(letters.len() - 2);
        letters.push('…');
    }
    String::from_iter(letters)
}

impl Canvas {
    pub fn line(&mut self, points: Vec<Point>, colour: RGBColor, width: f64) {
        self.shapes.push(Shape::Line(points, colour, width));
    }

    pub fn fill(&mut self, points: Vec<Point>, colour: RGBColor) {
        self.shapes.push(Shape::Fill(points, colour));
    }

    pub fn rectangle(&mut self, (left, top): Point, (right, bottom): Point, colour: RGBColor) {
        self.fill(vec![(left, top), (right, top), (right, bottom), (left, bottom)], colour);
    }

    /// A circle, triangle, square, diamond or inverted triangle, by `kind`.
    pub fn marker(&mut self, (x, y): Point, kind: usize, radius: f64, colour: RGBColor) {
        let (corners, turn, stretch) =
            [(12, 0.0, 1.0), (3, 0.75, 1.35), (4, 0.125, 1.25), (4, 0.0, 1.25), (3, 0.25, 1.35)][kind % 5];
        let corner = |index| {
            let angle = std::f64::consts::TAU * (f64::from(index) / f64::from(corners) + turn);
            (x + radius * stretch * angle.cos(), y + radius * stretch * angle.sin())
        };
        self.fill((0..corners).map(corner).collect(), colour);
    }

    pub fn text(&mut self, text: &str, at: Point, anchor: Anchor) {
        // XML has no way to write most control characters.
        let printable =
            |letter: char| if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') { ' ' } else { letter };
        self.shapes.push(Shape::Text(text.chars().map(printable).collect(), at, anchor));
    }

    /// Rows of legend entries from `top` down; returns where they end.
    pub fn legend(
        &mut self,
        labels: &[(usize, &str)],
        top: f64,
        mut symbol: impl FnMut(&mut Self, usize, Point),
    ) -> f64 {
        let (mut x, mut y) = (16.0, top + 14.0);
        for (index, label) in labels {
            let label = fitted(label, WIDTH - 70.0);
            let width = 46.0 + text_width(&label);
            if x > 16.0 && x + width > WIDTH {
                (x, y) = (16.0, y + 27.0);
            }
            symbol(self, *index, (x + 10.0, y));
            self.text(&label, (x + 26.0, y), Anchor::Start);
            x += width;
        }
        y + 20.0
    }

    pub fn finish(self, name: &str, title: &str, height: f64) -> Result<Figure> {
        let mut svg = String::new();
        self.paint(SVGBackend::with_string(&mut svg, size(height)).into_drawing_area())?;
        // The shapes are drawn at twice the size, for finer positions than whole pixels.
        let (width, tall) = size(height);
        let svg = svg.replacen(
            &format!("width=\"{width}\" height=\"{tall}\""),
            &format!("width=\"{}\" height=\"{}\"", width / 2, tall / 2),
            1,
        );
        Ok(Figure { name: name.to_owned(), title: title.to_owned(), svg, canvas: self, height })
    }

    fn paint<B: DrawingBackend>(&self, area: DrawingArea<B, Shift>) -> Result<()> {
        let pixel =
            |(x, y): &Point| ((x * SCALE).round().clamp(-1e4, 1e5) as i32, (y * SCALE).round().clamp(-1e4, 1e5) as i32);
        let pixels = |points: &[Point]| points.iter().map(pixel).collect::<Vec<_>>();
        area.fill(&WHITE).map_err(Error::failed)?;
        for shape in &self.shapes {
            let drawn = match shape {
                Shape::Line(points, colour, width) => {
                    area.draw(&PathElement::new(pixels(points), colour.stroke_width((width * SCALE) as u32)))
                }
                Shape::Fill(points, colour) => area.draw(&Polygon::new(pixels(points), colour.filled())),
                Shape::Text(text, at, anchor) => {
                    let (side, turn) = match anchor {
                        Anchor::Start => (HPos::Left, FontTransform::None),
                        Anchor::Middle => (HPos::Center, FontTransform::None),
                        Anchor::End => (HPos::Right, FontTransform::None),
                        Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
                    };
                    area.draw_text(
                        text,
                        &font(FONT_SIZE * SCALE).transform(turn).color(&INK).pos(Pos::new(side, VPos::Center)),
                        pixel(at),
                    )
                }
            };
            drawn.map_err(Error::failed)?;
        }
        area.present().map_err(Error::failed)
    }
}

const SCALE: f64 = 2.0;

fn size(height: f64) -> (u32, u32) {
    ((WIDTH * SCALE) as u32, (height.min(5000.0) * SCALE) as u32)
}

/// A finished drawing.
pub struct Figure {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) svg: String,
    canvas: Canvas,
    height: f64,
}

impl Figure {
    /// Refuses a file name that `save` could not write.
    pub fn check_path(path: &Path) -> Result<bool> {
        match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "svg" || ending == "png" => Ok(ending == "svg"),
            _ => Err(Error::input(format!("{}: a figure's name must end in .svg or .png", path.display()))),
        }
    }

    /// Writes it as SVG or PNG, by the file's ending.
    pub fn save(&self, path: &Path) -> Result<()> {
        if Self::check_path(path)? {
            return write_atomic(path, &self.svg);
        }
        let (width, height) = size(self.height);
        let mut pixels = vec![0; 3 * width as usize * height as usize];
        self.canvas.paint(BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area())?;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(Error::failed)?;
        write_atomic(path, bytes)
    }
}
