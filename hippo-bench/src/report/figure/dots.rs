//! Labelled rows of markers on a logarithmic scale.

use super::font;
use super::legend::{Sample, Style};
use super::scale::Scale;
use super::scene::{Anchor, Frame, Pen, RULE, SMALL_TEXT_SIZE, Scene, TEXT_SIZE, Text};

const ROW_HEIGHT: f64 = 24.0;
const PLOT_WIDTH: f64 = 420.0;
const LABEL_WIDTH: f64 = 480.0;
const MARGIN: f64 = 12.0;

pub(crate) struct DotChart {
    pub rows: Vec<DotRow>,
    pub title: String,
    pub legend: Vec<String>,
    pub footer: String,
}

pub(crate) struct DotRow {
    pub label: String,
    pub dots: Vec<Dot>,
    /// Small print to the right of the row.
    pub remark: String,
}

pub(crate) struct Dot {
    /// Its place in the legend.
    pub entry: usize,
    pub value: f64,
    /// An infinite end runs to the edge of the plot, and has no cap.
    pub interval: Option<(f64, f64)>,
}

impl DotChart {
    pub fn scene(&self) -> Scene {
        let widest = |text: fn(&DotRow) -> &str, size| {
            self.rows.iter().map(|row| font::width(text(row), size)).fold(0.0, f64::max)
        };
        let left = 2.0 * MARGIN + widest(|row| &row.label, TEXT_SIZE).min(LABEL_WIDTH);
        let bottom = MARGIN + ROW_HEIGHT * self.rows.len() as f64;
        let frame = Frame { left, top: MARGIN, right: left + PLOT_WIDTH, bottom };
        let remarks = widest(|row| &row.remark, SMALL_TEXT_SIZE);
        let mut scene = Scene::new(frame.right + remarks + 2.0 * MARGIN, bottom + 50.0);

        let scale =
            Scale::logarithmic(self.rows.iter().flat_map(|row| &row.dots).flat_map(|dot| {
                let (low, high) = dot.interval.unwrap_or((dot.value, dot.value));
                [low, dot.value, high]
            }));
        scale.draw_below(&mut scene, frame, &self.title);
        for (place, row) in self.rows.iter().enumerate() {
            let y = frame.top + ROW_HEIGHT * (place as f64 + 0.5);
            scene.line([(left, y), (frame.right, y)], Pen::solid(RULE, 0.7));
            let label = font::fit(&row.label, TEXT_SIZE, LABEL_WIDTH);
            let baseline = y + 4.5;
            scene.text(Text::new(&label, (left - 8.0, baseline), Anchor::End));
            scene
                .text(Text::new(&row.remark, (frame.right + 8.0, baseline), Anchor::Start).small());
            row.dots.iter().for_each(|dot| dot.draw(&mut scene, scale, left, y));
        }
        scene.outline(frame);
        scene.append_legend(&self.legend, Sample::Marker);
        scene.append_footer(&self.footer);
        scene
    }
}

impl Dot {
    fn draw(&self, scene: &mut Scene, scale: Scale, left: f64, y: f64) {
        let style = Style(self.entry);
        let x = |value: f64| left + PLOT_WIDTH * scale.share(value).clamp(0.0, 1.0);
        if let Some((low, high)) = self.interval.filter(|(low, _)| low.is_finite()) {
            let pen = Pen::solid(style.pen().colour, 1.2);
            scene.line([(x(low), y), (x(high), y)], pen);
            for end in [low, high].into_iter().filter(|end| end.is_normal()) {
                scene.line([(x(end), y - 5.0), (x(end), y + 5.0)], pen);
            }
        }
        if self.value.is_normal() && self.value > 0.0 {
            style.mark_openly(scene, (x(self.value), y));
        }
    }
}
