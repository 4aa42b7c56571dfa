//! Figures. A chart is laid out once as a scene, which is then written as SVG and as PNG.

mod curves;
mod dots;
mod font;
mod legend;
mod png;
mod scale;
mod scene;
mod svg;

use hippo_core::{Point, Run};

pub(crate) use curves::{Curve, CurveChart, Height, Panel};
pub(crate) use dots::{Dot, DotChart, DotRow};
pub(crate) use scene::Scene;

use crate::error::Result;
use crate::study::analysis::{Band, Spacing};
use crate::study::results::{Axis, Measure, error_name};

/// A figure, as the contents of an SVG file and of a PNG file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Figure {
    /// The SVG, in which text stays text.
    pub svg: String,
    /// The PNG, at 300 dots per inch.
    pub png: Vec<u8>,
}

impl Figure {
    /// The relative loss of one run, or else its residual, against its rounds.
    pub fn of_run(label: &str, run: &Run) -> Result<Self> {
        Self::of_trace(label, &run.trace, error_name(&run.last))
    }

    pub(crate) fn of_trace(
        label: &str,
        trace: &[Point],
        measure_title: &'static str,
    ) -> Result<Self> {
        let axis = Axis::Rounds;
        let measure = Measure::RelativeLoss;
        let bands = trace.iter().map(|point| {
            let loss = measure.of(point);
            Band { cost: axis.of(point), low: loss, median: loss, high: loss }
        });
        let panel = Panel {
            cost_title: axis.title().into(),
            curves: vec![Curve { entry: 0, bands: bands.collect() }],
            ..Panel::default()
        };
        let chart = CurveChart {
            panels: vec![panel],
            columns: 1,
            measure: Height { title: measure_title, spacing: Spacing::Logarithmic },
            legend: vec![label.into()],
            footer: String::new(),
        };
        Self::of_scene(label, &chart.scene())
    }

    /// `title` is for screen readers; a paper sets its own caption.
    pub(crate) fn of_scene(title: &str, scene: &Scene) -> Result<Self> {
        Ok(Self { svg: svg::write(title, scene), png: png::write(scene)? })
    }
}
