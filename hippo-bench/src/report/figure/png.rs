//! A scene as PNG.

use std::io::Write;

use flate2::write::ZlibEncoder;
use flate2::{Compression, Crc};
use tiny_skia::{
    Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use super::font::{self, FACE};
use super::scene::{
    Anchor, Colour, EXPONENT_RISE, EXPONENT_SIZE, Place, Scene, Shape, Text, UNITS_PER_INCH,
};
use crate::error::{Error, Result};

const DOTS_PER_INCH: f64 = 300.0;
const METRES_PER_INCH: f64 = 0.0254;

/// A figure of very many panels or rows gets a lower resolution, to stay within these.
const MAX_PIXELS: f64 = 3e7;
const MAX_SIDE: f64 = 3e4;

pub(super) fn write(scene: &Scene) -> Result<Vec<u8>> {
    let zoom = (DOTS_PER_INCH / UNITS_PER_INCH)
        .min((MAX_PIXELS / (scene.width * scene.height)).sqrt())
        .min(MAX_SIDE / scene.width.max(scene.height));
    let [width, height] = [scene.width, scene.height].map(|side| (zoom * side).ceil() as u32);
    let mut pixmap =
        Pixmap::new(width, height).ok_or_else(|| Error::encoding("a figure has no area"))?;
    pixmap.fill(Color::WHITE);
    for shape in &scene.shapes {
        // A shape without extent has no path, and nothing to draw.
        let _ = draw(&mut pixmap, shape, Transform::from_scale(zoom as f32, zoom as f32));
    }
    encode(&pixmap, zoom * UNITS_PER_INCH).map_err(Error::encoding)
}

fn draw(pixmap: &mut Pixmap, shape: &Shape, zoom: Transform) -> Option<()> {
    let (outline, paint) = match shape {
        Shape::Line { points, pen } => {
            let stroke = Stroke {
                width: pen.width as f32,
                line_join: LineJoin::Round,
                dash: StrokeDash::new(pen.dashes.to_vec(), 0.0),
                ..Stroke::default()
            };
            pixmap.stroke_path(&path(points)?, &paint(pen.colour, 1.0), &stroke, zoom, None);
            return Some(());
        }
        Shape::Area { points, colour, opacity } => (path(points)?, paint(*colour, *opacity)),
        Shape::Text(text) => (lettering(text)?, paint(text.colour, 1.0)),
    };
    pixmap.fill_path(&outline, &paint, FillRule::Winding, zoom, None);
    Some(())
}

fn paint(Colour(rgb): Colour, opacity: f64) -> Paint<'static> {
    let [_, red, green, blue] = rgb.to_be_bytes();
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity).round() as u8);
    paint
}

fn path(points: &[Place]) -> Option<Path> {
    let mut path = PathBuilder::new();
    let (&(x, y), rest) = points.split_first()?;
    path.move_to(x as f32, y as f32);
    rest.iter().for_each(|&(x, y)| path.line_to(x as f32, y as f32));
    path.finish()
}

fn lettering(text: &Text) -> Option<Path> {
    let spans = [
        (&text.content, text.size, 0.0),
        (&text.exponent, EXPONENT_SIZE * text.size, EXPONENT_RISE * text.size),
    ];
    let width: f64 = spans.iter().map(|(span, size, _)| font::width(span, *size)).sum();
    let mut x = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle | Anchor::Upright => -0.5 * width,
        Anchor::End => -width,
    };
    let mut letters = PathBuilder::new();
    for (span, size, rise) in spans {
        let unit = size as f32 / f32::from(FACE.units_per_em());
        for (glyph, advance) in span.chars().map(font::glyph) {
            let mut outline = Outline(PathBuilder::new());
            FACE.outline_glyph(glyph, &mut outline);
            let placing = Transform::from_row(unit, 0.0, 0.0, -unit, x as f32, -rise as f32);
            if let Some(letter) = outline.0.finish().and_then(|path| path.transform(placing)) {
                letters.push_path(&letter);
            }
            x += size * advance;
        }
    }
    let turn = Transform::from_rotate(if text.anchor == Anchor::Upright { -90.0 } else { 0.0 });
    letters.finish()?.transform(turn.post_translate(text.at.0 as f32, text.at.1 as f32))
}

struct Outline(PathBuilder);

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}

/// Opaque 8-bit RGB. The `png` crate would add a second deflate library to the build for this.
fn encode(pixmap: &Pixmap, dots_per_inch: f64) -> std::io::Result<Vec<u8>> {
    let mut rows = ZlibEncoder::new(Vec::new(), Compression::default());
    for row in pixmap.data().chunks(4 * pixmap.width() as usize) {
        let mut unfiltered = vec![0];
        row.as_chunks::<4>().0.iter().for_each(|pixel| unfiltered.extend_from_slice(&pixel[..3]));
        rows.write_all(&unfiltered)?;
    }
    let [width, height, density] =
        [pixmap.width(), pixmap.height(), (dots_per_inch / METRES_PER_INCH).round() as u32]
            .map(u32::to_be_bytes);
    let mut png = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, body) in [
        (b"IHDR", [&width[..], &height, &[8, 2, 0, 0, 0]].concat()),
        (b"pHYs", [&density[..], &density, &[1]].concat()),
        (b"IDAT", rows.finish()?),
        (b"IEND", Vec::new()),
    ] {
        let chunk = [&name[..], &body].concat();
        let mut crc = Crc::new();
        crc.update(&chunk);
        png.extend(
            [&(body.len() as u32).to_be_bytes()[..], &chunk, &crc.sum().to_be_bytes()].concat(),
        );
    }
    Ok(png)
}
