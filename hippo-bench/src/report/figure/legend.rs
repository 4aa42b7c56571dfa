//! How series are told apart, and the legend and footer, which lie below the plots.

use std::f64::consts::TAU;

use super::font;
use super::scene::{Anchor, Colour, Pen, Place, SMALL_TEXT_SIZE, Scene, TEXT_SIZE, Text};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, less the faint yellow.
const COLOURS: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0x000000, 0xe69f00, 0x56b4e9];
const DASHES: [&[f32]; 4] = [&[], &[7.0, 3.0], &[2.0, 2.5], &[8.0, 2.5, 2.0, 2.5]];

/// Regular polygons: corners, turn and radius. They tell series apart in grey.
const MARKERS: [(u32, f64, f64); 5] =
    [(16, 0.0, 3.5), (4, 0.125, 4.4), (3, 0.0, 5.0), (4, 0.0, 4.6), (3, 0.5, 5.0)];

const MARGIN: f64 = 12.0;
const SAMPLE: f64 = 28.0;
const GAP: f64 = 18.0;
const LINE_HEIGHT: f64 = 19.0;

/// The look of the legend's entry at this place.
#[derive(Debug, Clone, Copy)]
pub(super) struct Style(pub usize);

/// What a legend's entries stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sample {
    Curve,
    Marker,
}

impl Style {
    pub fn pen(self) -> Pen {
        Pen {
            colour: Colour(COLOURS[self.0 % COLOURS.len()]),
            width: 1.6,
            dashes: DASHES[self.0 / COLOURS.len() % DASHES.len()],
        }
    }

    fn marker(self, (x, y): Place, scale: f64) -> Vec<Place> {
        let (corners, turn, radius) = MARKERS[self.0 % MARKERS.len()];
        let corner = |corner| {
            let angle = TAU * (turn + f64::from(corner) / f64::from(corners));
            (x + scale * radius * angle.sin(), y - scale * radius * angle.cos())
        };
        (0..=corners).map(corner).collect()
    }

    pub fn mark(self, scene: &mut Scene, at: Place) {
        scene.area(self.marker(at, 1.0), self.pen().colour, 1.0);
    }

    /// A marker that stays visible on top of another: all but the first are larger and hollow.
    pub fn mark_openly(self, scene: &mut Scene, at: Place) {
        match self.0 {
            0 => self.mark(scene, at),
            _ => scene.line(self.marker(at, 1.5), Pen::solid(self.pen().colour, 1.5)),
        }
    }
}

impl Scene {
    /// Lengthens the page by a legend, so that it can hide nothing.
    pub(super) fn append_legend(&mut self, labels: &[String], sample: Sample) {
        let room = self.width - 2.0 * MARGIN;
        let lead = SAMPLE + 6.0;
        let labels = Vec::from_iter(labels.iter().map(|it| font::fit(it, TEXT_SIZE, room - lead)));
        let widths =
            Vec::from_iter(labels.iter().map(|it| lead + font::width(it, TEXT_SIZE) + GAP));
        let column_widths = |columns: usize| {
            let widest = |column| {
                widths.iter().skip(column).step_by(columns).fold(0.0, |a: f64, &b| a.max(b))
            };
            Vec::from_iter((0..columns).map(widest))
        };
        let span = |widths: &[f64]| widths.iter().sum::<f64>() - GAP;
        let most = (1..=labels.len().min(8)).rfind(|&n| span(&column_widths(n)) <= room);
        let rows = labels.len().div_ceil(most.unwrap_or(1)).max(1);
        let balanced = labels.len().div_ceil(rows).max(1);
        let fitting = [balanced, most.unwrap_or(1)].map(column_widths);
        let columns = &fitting[usize::from(span(&fitting[0]) > room)];

        let left = 0.5 * (self.width - span(columns));
        for (entry, label) in labels.iter().enumerate() {
            let x = left + columns[..entry % columns.len()].iter().sum::<f64>();
            let y = self.height + LINE_HEIGHT * (0.5 + (entry / columns.len()) as f64);
            if sample == Sample::Curve {
                self.line([(x, y), (x + SAMPLE, y)], Style(entry).pen());
                Style(entry).mark(self, (x + 0.5 * SAMPLE, y));
            } else {
                Style(entry).mark_openly(self, (x + 0.7 * SAMPLE, y));
            }
            self.text(Text::new(label, (x + lead, y + 0.35 * TEXT_SIZE), Anchor::Start));
        }
        self.height += LINE_HEIGHT * labels.len().div_ceil(columns.len()) as f64 + 4.0;
    }

    /// Lengthens the page by small print.
    pub(super) fn append_footer(&mut self, footer: &str) {
        for line in font::wrap(footer, SMALL_TEXT_SIZE, self.width - 2.0 * MARGIN) {
            self.height += SMALL_TEXT_SIZE + 4.0;
            self.text(
                Text::new(&line, (0.5 * self.width, self.height - 2.0), Anchor::Middle).small(),
            );
        }
        self.height += 6.0;
    }
}
