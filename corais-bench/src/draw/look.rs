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

/// The text, cut short if it is wider than `room`, and without the control characters that XML cannot hold.
pub(super) fn fitted(text: &str, room: i32) -> String {
    let printable =
        |letter: char| if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') { ' ' } else { letter };
    let mut letters: Vec<char> = text.chars().take(200).map(printable).collect();
    while letters.len() > 2 && text_width(&String::from_iter(&letters)) > room {
        letters.truncate(letters.len() - 2);
        letters.push('…');
    }
    String::from_iter(letters)
}

/// A colour, and a circle, triangle, square, diamond or inverted triangle; from 5 to 9, the same hollow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mark(pub RGBColor, pub usize);

impl Mark {
    pub const SQUARE: usize = 2;
    pub const SHAPES: usize = 10;

    /// Thirty-five marks in turn, no two alike.
    pub fn numbered(number: usize) -> Self {
        Self(PALETTE[number % PALETTE.len()], number % 5)
    }

    /// Its outline around a pixel.
    pub fn at(self, (x, y): (i32, i32), radius: f64) -> Polygon<(i32, i32)> {
        let (corners, turn, stretch) =
            [(12, 0.0, 1.0), (3, 0.75, 1.35), (4, 0.125, 1.25), (4, 0.0, 1.25), (3, 0.25, 1.35)][self.1 % 5];
        let corner = |index: i32, radius: f64| {
            let (sine, cosine) = (std::f64::consts::TAU * (f64::from(index) / f64::from(corners) + turn)).sin_cos();
            (x + (radius * stretch * cosine).round() as i32, y + (radius * stretch * sine).round() as i32)
        };
        let hole = (0..=corners).rev().filter(|_| self.1 >= 5).map(|index| corner(index, 0.5 * radius));
        Polygon::new((0..=corners).map(|index| corner(index, radius)).chain(hole).collect::<Vec<_>>(), self.0.filled())
    }
}

/// Entries in rows below a figure. plotters' own legend is one column on top of the data, and would hide it.
pub(super) struct Legend(Vec<((i32, i32), Mark, String)>);

impl Legend {
    pub fn new<'a>(entries: impl IntoIterator<Item = (Mark, &'a str)>) -> Self {
        let (mut x, mut y) = (32, LINE / 2);
        let place = |(mark, label): (Mark, &str)| {
            let label = fitted(label, WIDTH - 140);
            let width = 92 + text_width(&label);
            if x > 32 && x + width > WIDTH {
                (x, y) = (32, y + LINE);
            }
            x += width;
            ((x - width, y), mark, label)
        };
        Self(entries.into_iter().take(100).map(place).collect())
    }

    pub fn height(&self) -> i32 {
        self.0.last().map_or(0, |last| last.0.1 + LINE)
    }

    pub fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        self.0.iter().try_for_each(|((x, y), mark, label)| {
            area.draw(&mark.at((x + 20, *y), 14.0))?;
            area.draw_text(label, &font().pos(Pos::new(HPos::Left, VPos::Center)), (x + 52, *y))
        })
    }
}
