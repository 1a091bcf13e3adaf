//! A finished drawing, and its files.

use std::path::Path;
use std::sync::Arc;

use corais_core::io::write_atomic;
use corais_core::{Error, Result};
use plotters::prelude::*;

use super::look::{Area, Drawn, LINE, WIDTH, centred, fitted};

/// What stands under a figure's title.
pub(super) trait Drawing: 'static {
    fn height(&self) -> i32;

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B>;
}

pub(crate) const FORMATS: [&str; 3] = ["svg", "pdf", "png"];

/// A [`Drawing`] on each of the two surfaces that figures use, whatever its type.
trait Painter {
    fn paint_svg(&self, area: Area<SVGBackend>, title: &str) -> Result<()>;

    fn paint_pixels(&self, area: Area<BitMapBackend>, title: &str) -> Result<()>;
}

impl<D: Drawing> Painter for D {
    fn paint_svg(&self, area: Area<SVGBackend>, title: &str) -> Result<()> {
        paint(area, title, self)
    }

    fn paint_pixels(&self, area: Area<BitMapBackend>, title: &str) -> Result<()> {
        paint(area, title, self)
    }
}

/// A finished drawing.
pub struct Figure {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) svg: String,
    size: (u32, u32),
    painter: Box<dyn Painter>,
}

fn paint<B: DrawingBackend>(area: Area<B>, title: &str, drawing: &impl Drawing) -> Result<()> {
    area.fill(&WHITE)
        .and_then(|()| area.draw_text(&fitted(title, WIDTH - 40), &centred(), (WIDTH / 2, 36)))
        .and_then(|()| drawing.draw(&area.margin(LINE + 24, 0, 0, 0)))
        .and_then(|()| area.present())
        .map_err(Error::failed)
}

impl Figure {
    pub(super) fn new(name: &str, title: &str, drawing: impl Drawing) -> Result<Self> {
        let size = (WIDTH as u32, (LINE + 24 + drawing.height()) as u32);
        let painter = Box::new(drawing);
        let mut figure = Self { name: name.to_owned(), title: String::new(), svg: String::new(), size, painter };
        figure.retitle(title.to_owned()).map(|()| figure)
    }

    /// Draws it under this title.
    pub(crate) fn retitle(&mut self, title: String) -> Result<()> {
        let mut svg = String::new();
        self.painter.paint_svg(SVGBackend::with_string(&mut svg, self.size).into_drawing_area(), &title)?;
        // It is drawn at twice its size, for finer positions than whole pixels.
        let sized = |by: u32| format!("width=\"{}\" height=\"{}\"", self.size.0 / by, self.size.1 / by);
        self.svg = svg.replacen(&sized(1), &sized(2), 1);
        self.title = title;
        Ok(())
    }

    /// The kind of file that a name asks for, if `save` can write it.
    pub fn check_path(path: &Path) -> Result<&'static str> {
        let is_its = |kind: &&str| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(kind));
        let refusal = || Error::input(format!("{}: a figure's name must end in .svg, .pdf or .png", path.display()));
        FORMATS.into_iter().find(is_its).ok_or_else(refusal)
    }

    /// Writes it as SVG, PDF or PNG, by the file's ending.
    pub fn save(&self, path: &Path) -> Result<()> {
        match Self::check_path(path)? {
            "svg" => write_atomic(path, &self.svg),
            "pdf" => write_atomic(path, self.to_pdf()?),
            _ => write_atomic(path, self.to_png()?),
        }
    }

    /// One column of a paper wide. Letters become outlines, so that no font has to be embedded.
    fn to_pdf(&self) -> Result<Vec<u8>> {
        const INCHES: f32 = 3.5;
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_source(usvg::fontdb::Source::Binary(Arc::new(dejavu::sans::regular())));
        options.fontdb_mut().set_sans_serif_family("DejaVu Sans");
        let read = |svg: &str| usvg::Tree::from_str(svg, &options).map_err(Error::failed);
        let outlines = read(&read(&self.svg)?.to_string(&usvg::WriteOptions::default()))?;
        let page = svg2pdf::PageOptions { dpi: outlines.size().width() / INCHES };
        svg2pdf::to_pdf(&outlines, svg2pdf::ConversionOptions::default(), page).map_err(Error::failed)
    }

    fn to_png(&self) -> Result<Vec<u8>> {
        let (width, height) = self.size;
        let mut pixels = vec![0; 3 * width as usize * height as usize];
        self.painter
            .paint_pixels(BitMapBackend::with_buffer(&mut pixels, self.size).into_drawing_area(), &self.title)?;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(Error::failed)?;
        Ok(bytes)
    }
}
