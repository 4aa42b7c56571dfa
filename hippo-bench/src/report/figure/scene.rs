//! Shapes on a page whose origin is at the top left.

/// `(x, y)`, in units of 1/120 inch.
pub(super) type Place = (f64, f64);

pub(super) const UNITS_PER_INCH: f64 = 120.0;
pub(super) const TEXT_SIZE: f64 = 13.0;
pub(super) const SMALL_TEXT_SIZE: f64 = 11.0;

/// An exponent's size and rise, as parts of the size of its base.
pub(super) const EXPONENT_SIZE: f64 = 0.75;
pub(super) const EXPONENT_RISE: f64 = 0.4;

/// `0xRRGGBB`
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Colour(pub u32);

pub(super) const INK: Colour = Colour(0x1a1a1a);
pub(super) const MUTED: Colour = Colour(0x555555);
pub(super) const RULE: Colour = Colour(0xe4e4e4);

pub(crate) struct Scene {
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) shapes: Vec<Shape>,
}

pub(super) enum Shape {
    Line { points: Vec<Place>, pen: Pen },
    Area { points: Vec<Place>, colour: Colour, opacity: f64 },
    Text(Text),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// Lengths on and off; empty for a solid line.
    pub dashes: &'static [f32],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upright,
}

#[derive(Debug, Clone)]
pub(super) struct Text {
    pub content: String,
    pub exponent: String,
    /// A point on the baseline.
    pub at: Place,
    pub anchor: Anchor,
    pub size: f64,
    pub colour: Colour,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

impl Text {
    pub fn new(content: &str, at: Place, anchor: Anchor) -> Self {
        let content = crate::text::escape::plain(content);
        let exponent = String::new();
        Self { content, exponent, at, anchor, size: TEXT_SIZE, colour: INK }
    }

    pub fn small(self) -> Self {
        Self { size: SMALL_TEXT_SIZE, colour: MUTED, ..self }
    }
}

/// The frame of a plot.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Scene {
    pub(super) fn new(width: f64, height: f64) -> Self {
        Self { width, height, shapes: Vec::new() }
    }

    pub(super) fn line(&mut self, points: impl Into<Vec<Place>>, pen: Pen) {
        self.shapes.push(Shape::Line { points: points.into(), pen });
    }

    pub(super) fn area(&mut self, points: Vec<Place>, colour: Colour, opacity: f64) {
        self.shapes.push(Shape::Area { points, colour, opacity });
    }

    pub(super) fn text(&mut self, text: Text) {
        self.shapes.push(Shape::Text(text));
    }

    pub(super) fn outline(&mut self, Frame { left, top, right, bottom }: Frame) {
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        self.line(corners, Pen::solid(INK, 0.8));
    }
}
