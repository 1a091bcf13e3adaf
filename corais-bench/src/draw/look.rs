//! Fonts, colours, markers and legends. Sizes are in pixels of the PNG, which are half those of the SVG.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// At a column width of 3.5 inches, the text is about 7 points.
pub(super) const WIDTH: i32 = 1360;
pub(super) const LINE: i32 = 52;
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

pub(super) type Area<B> = DrawingArea<B, Shift>;
pub(super) type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub(super) fn font() -> TextStyle<'static> {
    static REGISTER: Once = Once::new();
    REGISTER
        .call_once(|| drop(plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular())));
    ("sans-serif", 44).into_font().color(&INK)
}

pub(super) fn centred() -> TextStyle<'static> {
    font().pos(Pos::new(HPos::Center, VPos::Center))
}

pub(super) fn text_width(text: &str) -> i32 {
    font().font.box_size(text).map_or(0, |size| size.0 as i32)
}

/// The text, cut short if it is wider than `room`.
pub(super) fn fitted(text: &str, room: i32) -> String {
    let lines = wrap(text, room - 40);
    if lines.len() > 1 { format!("{}…", lines[0]) } else { lines.concat() }
}

/// The text in lines that fit `room`, without the control characters that XML cannot hold.
pub(super) fn wrap(text: &str, room: i32) -> Vec<String> {
    const MOST_LETTERS: usize = 2000;
    let is_printable = |letter: &char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let mut lines = Vec::new();
    let mut line = String::new();
    for letter in text.chars().take(MOST_LETTERS).map(|letter| if is_printable(&letter) { letter } else { ' ' }) {
        if letter != ' ' && !line.is_empty() && text_width(&format!("{line}{letter}")) > room {
            let rest = line.split_off(line.rfind(' ').map_or(line.len(), |space| space + 1));
            lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
        }
        line.push(letter);
    }
    lines.extend((!line.is_empty()).then_some(line));
    lines
}

/// A colour, and a circle, triangle, square, diamond or inverted triangle; from 5 to 9, the same hollow; and then a
/// plus, a cross and a star.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mark(pub RGBColor, pub usize);

impl Mark {
    pub const SQUARE: usize = 2;
    pub const SHAPES: usize = 13;

    /// Its outline around a pixel.
    pub fn at(self, (x, y): (i32, i32), radius: f64) -> Polygon<(i32, i32)> {
        // How many corners it has, by what share of a turn it is turned, and how far each corner is from the middle.
        let (corners, turn, reach): (i32, f64, &[f64]) = match self.1 {
            10 => (12, -0.036, &[1.35, 1.35, 0.45]),
            11 => (12, 0.089, &[1.35, 1.35, 0.45]),
            12 => (10, 0.75, &[1.5, 0.6]),
            shape => {
                [(12, 0.0, &[1.0][..]), (3, 0.75, &[1.35]), (4, 0.125, &[1.25]), (4, 0.0, &[1.25]), (3, 0.25, &[1.35])]
                    [shape % 5]
            }
        };
        let corner = |index: i32, radius: f64| {
            // An arm of a plus has two corners close together, and then one where it meets the next arm.
            let step = if reach.len() == 3 {
                f64::from(index / 3 * 3) + [0.0, 0.86, 1.93][index as usize % 3]
            } else {
                index.into()
            };
            let (sine, cosine) = (std::f64::consts::TAU * (step / f64::from(corners) + turn)).sin_cos();
            let radius = radius * reach[index as usize % reach.len()];
            (x + (radius * cosine).round() as i32, y + (radius * sine).round() as i32)
        };
        let hole = (0..=corners).rev().filter(|_| (5..10).contains(&self.1)).map(|index| corner(index, 0.58 * radius));
        Polygon::new((0..=corners).map(|index| corner(index, radius)).chain(hole).collect::<Vec<_>>(), self.0.filled())
    }
}

/// Entries in rows below a figure. plotters' own legend is one column on top of the data, and would hide it.
pub(super) struct Legend(Vec<((i32, i32), Mark, Vec<String>)>);

impl Legend {
    /// A long label takes several lines, so that none is cut.
    pub fn new<'a>(entries: impl IntoIterator<Item = (Mark, &'a str)>) -> Self {
        let (mut x, mut y) = (32, LINE / 2);
        let place = |(mark, label): (Mark, &str)| {
            let lines = wrap(label, WIDTH - 140);
            let width = if lines.len() > 1 { WIDTH } else { 92 + text_width(&lines.concat()) };
            if x > 32 && x + width > WIDTH {
                (x, y) = (32, y + LINE);
            }
            let corner = (x, y);
            (x, y) = (x + width, y + LINE * (lines.len().max(1) as i32 - 1));
            (corner, mark, lines)
        };
        Self(entries.into_iter().take(100).map(place).collect())
    }

    pub fn height(&self) -> i32 {
        self.0.last().map_or(0, |((_, y), _, lines)| y + LINE * lines.len() as i32)
    }

    pub fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let font = font().pos(Pos::new(HPos::Left, VPos::Center));
        self.0.iter().try_for_each(|((x, y), mark, lines)| {
            area.draw(&mark.at((x + 20, *y), 15.0))?;
            lines.iter().zip(0..).try_for_each(|(line, row)| area.draw_text(line, &font, (x + 52, y + LINE * row)))
        })
    }
}
