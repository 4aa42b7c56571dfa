//! The one font, built in so that figures are the same on every machine.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

/// An SVG viewer that lacks the font gets one that is no wider.
pub(super) const FAMILY: &str = "'DejaVu Sans', Verdana, sans-serif";

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the built-in font is valid"));

/// The glyph of `character` and its advance at size 1. A missing one is a box, given a full em.
pub(super) fn glyph(character: char) -> (GlyphId, f64) {
    let Some(glyph) = FACE.glyph_index(character) else { return (GlyphId(0), 1.0) };
    let advance = FACE.glyph_hor_advance(glyph).unwrap_or(0);
    (glyph, f64::from(advance) / f64::from(FACE.units_per_em()))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|character| size * glyph(character).1).sum()
}

/// `text`, less its middle if it is wider than `room`: labels differ most at their ends.
pub(super) fn fit(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.into();
    }
    let half = |characters: &mut dyn Iterator<Item = char>| {
        let mut used = 0.0;
        Vec::from_iter(characters.take_while(|&character| {
            used += size * glyph(character).1;
            used <= 0.5 * (room - size)
        }))
    };
    let head = half(&mut text.chars());
    let tail = half(&mut text.chars().rev());
    head.into_iter().chain(['…']).chain(tail.into_iter().rev()).collect()
}

/// `text` in lines no wider than `room`.
pub(super) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if width(&format!("{line} {word}"), size) <= room => {
                *line += &format!(" {word}");
            }
            _ => lines.push(fit(word, size, room)),
        }
    }
    lines
}
