//! Panels of curves.

use super::font;
use super::legend::{Sample, Style};
use super::scale::Scale;
use super::scene::{Anchor, Frame, INK, Pen, Place, Scene, TEXT_SIZE, Text};
use crate::study::analysis::{Band, Spacing};

const PLOT_HEIGHT: f64 = 240.0;
const LEFT: f64 = 78.0;
const RIGHT: f64 = 20.0;
const BELOW: f64 = 50.0;
const MARKERS_PER_CURVE: usize = 5;

/// A diverging curve leaves the plot this far above the highest start, and flattens no other.
const HEADROOM: f64 = 1e4;

/// The same on a linear scale, beside the largest end of a curve.
const STRAYING: f64 = 3.0;

/// The square of the rounding unit, below which nothing is measured.
const DEPTH: f64 = 1e-32;

pub(crate) struct CurveChart {
    pub panels: Vec<Panel>,
    pub columns: usize,
    /// The panels share its scale, unless they have their own.
    pub measure: Height,
    pub legend: Vec<String>,
    pub footer: String,
}

/// What a panel shows upwards.
#[derive(Clone, Copy)]
pub(crate) struct Height {
    pub title: &'static str,
    pub spacing: Spacing,
}

#[derive(Default)]
pub(crate) struct Panel {
    pub heading: Option<String>,
    pub cost_title: String,
    pub spacing: Spacing,
    pub curves: Vec<Curve>,
    pub own_measure: Option<Height>,
    /// A cost at which to draw a line.
    pub marked: Option<f64>,
}

pub(crate) struct Curve {
    /// Its place in the legend.
    pub entry: usize,
    pub bands: Vec<Band>,
}

impl CurveChart {
    pub fn scene(&self) -> Scene {
        let columns = self.columns.clamp(1, self.panels.len().max(1));
        let above = if self.panels.iter().any(|it| it.heading.is_some()) { 28.0 } else { 12.0 };
        let width = if columns == 1 { 520.0 } else { 420.0 };
        let height = above + PLOT_HEIGHT + BELOW;
        let rows = self.panels.len().div_ceil(columns);
        let mut scene = Scene::new(columns as f64 * width, rows as f64 * height);
        let sharing = Vec::from_iter(self.panels.iter().filter(|it| it.own_measure.is_none()));
        let shared = self.measure.scale(&sharing);
        for (place, panel) in self.panels.iter().enumerate() {
            let (x, y) = ((place % columns) as f64 * width, (place / columns) as f64 * height);
            let (top, bottom) = (y + above, y + above + PLOT_HEIGHT);
            let frame = Frame { left: x + LEFT, top, right: x + width - RIGHT, bottom };
            let scale = panel.own_measure.map_or(shared, |own| own.scale(&[panel]));
            scale.draw_beside(&mut scene, frame, panel.own_measure.unwrap_or(self.measure).title);
            panel.draw(&mut scene, frame, scale);
        }
        scene.append_legend(&self.legend, Sample::Curve);
        scene.append_footer(&self.footer);
        scene
    }
}

impl Height {
    fn scale(self, panels: &[&Panel]) -> Scale {
        let curves = || panels.iter().flat_map(|panel| &panel.curves);
        if self.spacing == Spacing::Linear {
            // A curve that strays far beyond its ends leaves the plot, and flattens no other.
            let ends = curves().flat_map(|it| [it.bands.first(), it.bands.last()]).flatten();
            let reach = STRAYING
                * ends.map(|it| it.median.abs()).filter(|it| it.is_finite()).fold(0.0, f64::max);
            let values =
                curves().flat_map(|it| &it.bands).flat_map(|it| [it.low, it.median, it.high]);
            return Scale::spanning(
                values.filter(|value| value.is_finite()).map(|it| it.clamp(-reach, reach)),
            );
        }
        let is_shown = |value: &f64| value.is_normal();
        let start = |curve: &Curve| curve.bands.iter().map(|band| band.median).find(is_shown);
        let start = curves().filter_map(start).reduce(f64::max).unwrap_or(1.0);
        let values = curves().flat_map(|it| &it.bands).flat_map(|it| [it.median, it.high]);
        Scale::logarithmic(
            values.filter(is_shown).map(|value| value.clamp(DEPTH * start, HEADROOM * start)),
        )
    }
}

impl Panel {
    fn draw(&self, scene: &mut Scene, frame: Frame, measure: Scale) {
        let costs = self.curves.iter().flat_map(|curve| &curve.bands).map(|band| band.cost);
        let cost = match self.spacing {
            Spacing::Linear => Scale::linear(costs),
            Spacing::Logarithmic => Scale::logarithmic(costs),
        };
        cost.draw_below(scene, frame, &self.cost_title);
        let (width, height) = (frame.right - frame.left, frame.bottom - frame.top);
        let on_page = |(x, y): Place| (frame.left + x * width, frame.bottom - y * height);
        let shares = |curve: &Curve, value: fn(&Band) -> f64| {
            let places =
                curve.bands.iter().map(|it| (cost.share(it.cost), measure.share(value(it))));
            Vec::from_iter(places.filter(|(x, y)| (0.0..=1.0).contains(x) && !y.is_nan()))
        };

        for curve in self.curves.iter().filter(|it| it.bands.iter().any(|b| b.low < b.high)) {
            let (low, high) = (shares(curve, |band| band.low), shares(curve, |band| band.high));
            let around = low.into_iter().chain(high.into_iter().rev());
            let around = around.map(|(x, y)| on_page((x, y.clamp(0.0, 1.0)))).collect();
            scene.area(around, Style(curve.entry).pen().colour, 0.15);
        }
        for (order, curve) in self.curves.iter().enumerate() {
            let style = Style(curve.entry);
            let points = shares(curve, |band| band.median);
            for piece in visible_pieces(&points) {
                scene.line(Vec::from_iter(piece.into_iter().map(on_page)), style.pen());
            }
            // Staggered, so that the markers of curves that coincide do not.
            let phase = (order as f64 + 0.5) / self.curves.len() as f64;
            for point in marker_places(&points, phase) {
                style.mark(scene, on_page(point));
            }
        }
        if let Some(share) = self.marked.map(|marked| cost.share(marked)) {
            scene.line([on_page((share, 0.0)), on_page((share, 1.0))], Pen::solid(INK, 0.8));
        }
        scene.outline(frame);
        if let Some(heading) = &self.heading {
            let at = (frame.left + 0.5 * width, frame.top - 8.0);
            scene.text(Text::new(&font::fit(heading, TEXT_SIZE, width), at, Anchor::Middle));
        }
    }
}

fn marker_places(points: &[Place], phase: f64) -> impl Iterator<Item = Place> {
    let ends = points.first().zip(points.last());
    let place = move |marker: usize| {
        let (&(first, _), &(last, _)) = ends?;
        let target = first + (last - first) * (marker as f64 + phase) / MARKERS_PER_CURVE as f64;
        points.iter().copied().find(|&(x, _)| x >= target)
    };
    (0..MARKERS_PER_CURVE).filter_map(place).filter(|(_, y)| (0.0..=1.0).contains(y))
}

/// The parts of a line with heights from 0 to 1. Clamping instead would draw a false plateau.
fn visible_pieces(points: &[Place]) -> Vec<Vec<Place>> {
    let mut pieces: Vec<Vec<Place>> = Vec::new();
    for (&from, &to) in points.iter().zip(points.iter().skip(1)) {
        if from.1.max(to.1) < 0.0 || from.1.min(to.1) > 1.0 {
            continue;
        }
        let [start, end] = [from, to].map(|(x, y)| match y.clamp(0.0, 1.0) {
            edge if edge == y => (x, y),
            edge => (from.0 + (to.0 - from.0) * (edge - from.1) / (to.1 - from.1), edge),
        });
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&start) => piece.push(end),
            _ => pieces.push(vec![start, end]),
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_where_it_leaves_the_plot() {
        let line = [(0.0, 0.5), (1.0, -0.5), (2.0, -1.0), (4.0, 3.0)];
        assert_eq!(visible_pieces(&line), [[(0.0, 0.5), (0.5, 0.0)], [(2.5, 0.0), (3.0, 1.0)]]);
    }
}
