//! A finished drawing, and its files.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use corais_core::io::write_atomic;
use corais_core::{Error, Result};
use pdf_writer::{Content, Name, Pdf, Rect, Ref};
use plotters::prelude::*;

use super::look::{Area, Drawn, LINE, WIDTH, centred, fitted};

/// What a figure shows.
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
    /// What the report says below it. Its own files have none, since a paper gives the caption.
    pub(crate) caption: String,
    /// What stands inside it, at the top. It is usually empty.
    title: String,
    pub(crate) svg: String,
    height: i32,
    painter: Box<dyn Painter>,
}

fn top_margin(title: &str) -> i32 {
    if title.is_empty() { 24 } else { 24 + LINE }
}

fn paint<B: DrawingBackend>(area: Area<B>, title: &str, drawing: &impl Drawing) -> Result<()> {
    area.fill(&WHITE)
        .and_then(|()| area.draw_text(&fitted(title, WIDTH - 40), &centred(), (WIDTH / 2, 36)))
        .and_then(|()| drawing.draw(&area.margin(top_margin(title), 0, 0, 0)))
        .and_then(|()| area.present())
        .map_err(Error::failed)
}

impl Figure {
    pub(super) fn new(name: &str, caption: &str, drawing: impl Drawing) -> Result<Self> {
        let (name, caption, height) = (name.to_owned(), caption.to_owned(), drawing.height());
        let mut figure =
            Self { name, caption, title: String::new(), svg: String::new(), height, painter: Box::new(drawing) };
        figure.retitle("").map(|()| figure)
    }

    fn size(&self) -> (u32, u32) {
        (WIDTH as u32, (top_margin(&self.title) + self.height) as u32)
    }

    /// Draws it with this title inside.
    pub fn retitle(&mut self, title: &str) -> Result<()> {
        title.clone_into(&mut self.title);
        let (width, height) = self.size();
        let mut svg = String::new();
        self.painter.paint_svg(SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(), title)?;
        // It is drawn at twice its size, for finer positions than whole pixels.
        let sized = |by: u32| format!("width=\"{}\" height=\"{}\"", width / by, height / by);
        self.svg = svg.replacen(&sized(1), &sized(2), 1);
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
        const POINTS: f32 = 250.0;
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_source(usvg::fontdb::Source::Binary(Arc::new(dejavu::sans::regular())));
        options.fontdb_mut().set_sans_serif_family("DejaVu Sans");
        let read = |svg: &str| usvg::Tree::from_str(svg, &options).map_err(Error::failed);
        let outlines = read(&read(&self.svg)?.to_string(&usvg::WriteOptions::default()))?;
        let (drawing, id) = svg2pdf::to_chunk(&outlines, Default::default()).map_err(Error::failed)?;
        let height = POINTS * outlines.size().height() / outlines.size().width();

        // pdflatex warns about svg2pdf's own page, which has a transparency group and a newer version than 1.5.
        let [catalog, pages, page, contents] = [1, 2, 3, 4].map(Ref::new);
        let (mut ids, mut next) = (HashMap::new(), contents.next());
        let drawing = drawing.renumber(|old| *ids.entry(old).or_insert_with(|| next.bump()));
        let mut pdf = Pdf::new();
        pdf.set_version(1, 5);
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        let area = Rect::new(0.0, 0.0, POINTS, height);
        pdf.page(page)
            .parent(pages)
            .media_box(area)
            .contents(contents)
            .resources()
            .x_objects()
            .pair(Name(b"D"), ids[&id]);
        let mut content = Content::new();
        content.transform([POINTS, 0.0, 0.0, height, 0.0, 0.0]).x_object(Name(b"D"));
        pdf.stream(contents, &content.finish());
        pdf.extend(&drawing);
        Ok(pdf.finish())
    }

    fn to_png(&self) -> Result<Vec<u8>> {
        let (width, height) = self.size();
        let mut pixels = vec![0; 3 * width as usize * height as usize];
        self.painter
            .paint_pixels(BitMapBackend::with_buffer(&mut pixels, self.size()).into_drawing_area(), &self.title)?;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(Error::failed)?;
        Ok(bytes)
    }
}
