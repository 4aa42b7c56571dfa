//! Axes: their ranges, and their ticks.

use super::scene::{Anchor, Frame, INK, Pen, Place, RULE, Scene, TEXT_SIZE, Text};
use crate::study::analysis::Spacing;
use crate::text::number::digits;

const TICK: f64 = 4.0;

/// A range, in decades if it is logarithmic.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    spacing: Spacing,
    low: f64,
    high: f64,
}

struct Tick {
    share: f64,
    /// A number, and its exponent. A minor tick has neither.
    label: Option<(String, String)>,
}

impl Scale {
    /// From 0 to a little past the largest of `values`.
    pub fn linear(values: impl Iterator<Item = f64>) -> Self {
        let high = values.filter(|value| value.is_normal()).fold(0.0, f64::max);
        Self {
            spacing: Spacing::Linear,
            low: 0.0,
            high: if high > 0.0 { 1.03 * high } else { 1.0 },
        }
    }

    /// A little wider than the finite `values`.
    pub fn spanning(values: impl Iterator<Item = f64>) -> Self {
        /// A narrower range would need more digits than a label has.
        const NARROWEST: f64 = 1e-3;
        let range = values.map(|it| (it, it)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) =
            range.filter(|&(low, high)| (low.abs() + high.abs()).is_normal()).unwrap_or((0.0, 1.0));
        let margin = (0.04 * (high - low)).max(NARROWEST * high.abs());
        Self { spacing: Spacing::Linear, low: low - margin, high: high + margin }
    }

    /// A little wider than the positive, finite `values`.
    pub fn logarithmic(values: impl Iterator<Item = f64>) -> Self {
        let decades = values.map(f64::log10).filter(|decade| decade.is_finite());
        let range = decades.map(|it| (it, it)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = range.unwrap_or((0.0, 1.0));
        let margin = (0.03 * (high - low)).max(0.5 * (0.8 - (high - low))).max(0.05);
        Self { spacing: Spacing::Logarithmic, low: low - margin, high: high + margin }
    }

    /// Where `value` lies, from 0 to 1 if it is in range. What has no place is far outside.
    pub fn share(&self, value: f64) -> f64 {
        let place = if self.spacing == Spacing::Linear { value } else { value.max(0.0).log10() };
        ((place - self.low) / (self.high - self.low)).clamp(-1e3, 1e3)
    }

    /// The ticks, and the power of ten that their labels leave out.
    fn ticks(&self) -> (Vec<Tick>, i32) {
        match self.spacing {
            Spacing::Linear => self.linear_ticks(),
            Spacing::Logarithmic => (self.logarithmic_ticks(), 0),
        }
    }

    fn linear_ticks(&self) -> (Vec<Tick>, i32) {
        let (span, size) = (self.high - self.low, self.high.abs().max(self.low.abs()));
        let unit = 10f64.powf((span / 6.0).log10().floor());
        let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * unit);
        let step = steps.into_iter().find(|step| span / step < 6.6).unwrap_or(steps[3]);
        let is_plain = (0.01..1e5).contains(&size);
        let power = if is_plain { 0 } else { 3 * (size.log10() / 3.0).floor() as i32 };
        let first = (self.low / step).ceil();
        let values =
            (0..=6).map(|count| (first + f64::from(count)) * step).filter(|&it| it <= self.high);
        let tick = |value: f64| Tick {
            share: self.share(value),
            label: Some((digits(value / 10f64.powi(power), 6).replace('-', "−"), String::new())),
        };
        (values.map(tick).collect(), power)
    }

    fn logarithmic_ticks(&self) -> Vec<Tick> {
        let span = self.high - self.low;
        let stride = [1, 2, 4, 8, 16, 32, 64].into_iter().find(|&it| span <= 8.5 * f64::from(it));
        let mut ticks = Vec::new();
        for decade in self.low.floor() as i32..=self.high.ceil() as i32 {
            for digit in 1..if span <= 6.0 { 10 } else { 2 } {
                let is_labelled = match digit {
                    1 => decade % stride.unwrap_or(128) == 0,
                    2 | 5 => span < 1.8,
                    _ => false,
                };
                let base = if digit == 1 { "10".into() } else { format!("{digit}×10") };
                let label = is_labelled.then(|| (base, exponent(decade)));
                let share = (f64::from(decade) + f64::from(digit).log10() - self.low) / span;
                ticks.extend((0.0..=1.0).contains(&share).then_some(Tick { share, label }));
            }
        }
        ticks
    }

    /// Draws it along the bottom of `frame`, with its grid lines.
    pub fn draw_below(&self, scene: &mut Scene, frame: Frame, title: &str) {
        let (ticks, power) = self.ticks();
        for Tick { share, label } in ticks {
            let (x, y) = (frame.left + share * (frame.right - frame.left), frame.bottom);
            scene.line([(x, y), (x, y + length(&label))], Pen::solid(INK, 0.8));
            if let Some((number, exponent)) = label {
                scene.line([(x, frame.top), (x, y)], Pen::solid(RULE, 0.7));
                scene.text(Text { exponent, ..Text::new(&number, (x, y + 20.0), Anchor::Middle) });
            }
        }
        let at = (0.5 * (frame.left + frame.right), frame.bottom + 39.0);
        scene.text(titled(title, power, at, Anchor::Middle));
    }

    /// Draws it up the left of `frame`, with its grid lines.
    pub fn draw_beside(&self, scene: &mut Scene, frame: Frame, title: &str) {
        let (ticks, power) = self.ticks();
        for Tick { share, label } in ticks {
            let (x, y) = (frame.left, frame.bottom - share * (frame.bottom - frame.top));
            scene.line([(x - length(&label), y), (x, y)], Pen::solid(INK, 0.8));
            if let Some((number, exponent)) = label {
                scene.line([(x, y), (frame.right, y)], Pen::solid(RULE, 0.7));
                let at = (x - TICK - 3.0, y + 0.35 * TEXT_SIZE);
                scene.text(Text { exponent, ..Text::new(&number, at, Anchor::End) });
            }
        }
        let room =
            if self.spacing == Spacing::Linear || self.high - self.low < 1.8 { 64.0 } else { 54.0 };
        let at = (frame.left - room, 0.5 * (frame.top + frame.bottom));
        scene.text(titled(title, power, at, Anchor::Upright));
    }
}

/// An axis's title, with the `power` of ten that its labels leave out.
fn titled(title: &str, power: i32, at: Place, anchor: Anchor) -> Text {
    match power {
        0 => Text::new(title, at, anchor),
        _ => Text { exponent: exponent(power), ..Text::new(&format!("{title}, ×10"), at, anchor) },
    }
}

fn length<T>(label: &Option<T>) -> f64 {
    if label.is_some() { TICK } else { 0.5 * TICK }
}

fn exponent(power: i32) -> String {
    power.to_string().replace('-', "−")
}
