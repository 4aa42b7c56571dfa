//! What goes into each figure.

use std::path::Path;

use super::figure::{Curve, CurveChart, Dot, DotChart, DotRow, Figure, Height, Panel, Scene};
use super::{NamedFigure, Report, distinct};
use crate::error::Result;
use crate::study::analysis::{RateRow, Runs, Spacing};
use crate::study::results::{Axis, FigureSpec, Prediction, label_of};
use crate::text::number::{counted, digits};

/// When curves differ this much in length, the short ones need a logarithmic cost to be seen.
const LENGTH_RATIO: f64 = 12.0;

type Decay = fn(&RateRow<'_>) -> Option<f64>;

const DECAYS: [(&str, Decay); 5] = [
    ("observed", |row| row.fitted),
    ("exact", |row| row.record.prediction.exact_decay),
    ("certified", |row| Some(row.record.prediction.certified?.decay)),
    ("proved bound", |row| Some(row.record.prediction.proved?.decay)),
    ("printed bound", |row| Some(row.record.prediction.printed?.decay)),
];

impl Report<'_> {
    /// The series in a figure of curves.
    fn series_in(&self, spec: &FigureSpec) -> Vec<Runs<'_>> {
        let mut series = self.analysis.series();
        if !spec.variants.is_empty() {
            let place = |runs: &Runs<'_>| {
                spec.variants.iter().position(|label| *label == runs.configuration.variant)
            };
            series.retain(|runs| place(runs).is_some());
            series.sort_by_key(place);
        }
        series
    }

    pub(super) fn curve_figure(&self, spec: &FigureSpec) -> Result<NamedFigure> {
        let series = self.series_in(spec);
        let axes = if spec.axes.is_empty() { self.cost_axes() } else { spec.axes.clone() };
        axes.iter().try_for_each(|&axis| self.analysis.require(axis, spec.measure))?;
        let entry_of = |runs: &Runs<'_>| {
            let others =
                runs.configuration.grid.iter().filter(|(key, _)| !spec.panels.contains(key));
            label_of(&runs.configuration.variant, others)
        };
        let legend = distinct(series.iter().map(entry_of));
        let mut points = panel_points(&series, &spec.panels);
        points.resize(points.len().max(1), None);

        let mut panels = Vec::new();
        for (row, point) in points.iter().enumerate() {
            // A series without the keys is a yardstick in every panel.
            let mut shown = series.clone();
            shown.retain(|runs| [&None, point].contains(&&panel_of(runs, &spec.panels)));
            let heading = spec.headings.get(row).or(point.as_ref()).cloned();
            for &axis in &axes {
                let spacing = spacing(spec.log_cost, &shown, axis);
                let curve = |runs: &Runs<'_>| Curve {
                    entry: legend.iter().position(|label| *label == entry_of(runs)).unwrap_or(0),
                    bands: runs.bands(axis, spec.measure, spacing),
                };
                panels.push(Panel {
                    heading: heading.clone(),
                    cost_title: self.axis_title(axis),
                    spacing,
                    curves: shown.iter().map(curve).collect(),
                    ..Panel::default()
                });
            }
        }
        let seeds = seeds(&series);
        let statistic = match series.iter().any(|runs| runs.records.len() > 1) {
            true => format!("Median and 10–90% band over {seeds}."),
            false => "One seed.".into(),
        };
        let chart = CurveChart {
            columns: if axes.len() == 1 { 2 } else { axes.len() },
            panels,
            measure: Height { title: spec.measure.title(), spacing: Spacing::of(spec.measure) },
            legend: if legend == [""] { Vec::new() } else { legend },
            footer: self.footer(&statistic, &series),
        };
        let costs = Vec::from_iter(axes.iter().map(|&axis| self.axis_title(axis))).join("; ");
        let caption = format!("The {} against {costs}", spec.measure.title());
        named(&spec.name, spec.caption.clone().unwrap_or(caption), &chart.scene())
    }

    pub(super) fn cost_figure(&self, axis: Axis) -> Result<NamedFigure> {
        let mut series = self.analysis.series();
        let keys = &self.manifest().layout.report.panels;
        let points = panel_points(&series, keys);
        series.sort_by_cached_key(|runs| {
            let own = panel_of(runs, keys);
            points.iter().position(|point| *point == own).unwrap_or(usize::MAX)
        });
        let row = |&runs: &Runs<'_>| {
            let cost = self.analysis.cost(runs, axis);
            DotRow {
                label: runs.configuration.series.clone(),
                dots: vec![Dot { entry: 0, value: cost.median, interval: cost.interval }],
                remark: format!("{} of {} reached", cost.reached, cost.runs),
            }
        };
        let chart = DotChart {
            rows: series.iter().map(row).collect(),
            title: self.axis_title(axis),
            legend: Vec::new(),
            footer: self.footer(&format!(
                "Median cost of reaching a relative loss of {}, with its 95% confidence interval where there are six seeds or more.",
                digits(self.analysis.tolerance, 6)
            ), &series),
        };
        named(&format!("cost-{axis}"), self.cost_caption(axis), &chart.scene())
    }

    /// The runs that have a rate of their own iteration or, if none has, those that have a bound.
    pub(super) fn rate_figure(&self) -> Result<Option<NamedFigure>> {
        let mut rows = self.analysis.rate_rows();
        let has_own = |it: &Prediction| it.exact_decay.is_some() || it.certified.is_some();
        let any_has_own = rows.iter().any(|row| has_own(&row.record.prediction));
        rows.retain(|row| match &row.record.prediction {
            prediction if any_has_own => has_own(prediction),
            prediction => prediction.proved.or(prediction.printed).is_some(),
        });
        if rows.is_empty() {
            return Ok(None);
        }
        let mut kinds = Vec::from(DECAYS);
        kinds.retain(|(_, decay)| rows.iter().any(|row| decay(row).is_some()));
        let dot_row = |row: &RateRow<'_>| {
            let dots = kinds.iter().enumerate().filter_map(|(entry, (_, decay))| {
                decay(row).map(|value| Dot { entry, value, interval: None })
            });
            let Prediction { proved, printed, .. } = row.record.prediction;
            let epsilons =
                [proved, printed].map(|it| it.map_or("-".into(), |it| digits(it.epsilon, 2)));
            let mut remark = format!("seed {}", row.record.seed);
            if proved.or(printed).is_some() {
                remark += &format!("; ε = {}", epsilons.join(", "));
            }
            DotRow { label: row.series.into(), dots: dots.collect(), remark }
        };
        let chart = DotChart {
            rows: rows.iter().map(dot_row).collect(),
            title: "decay per round, 1 − rate (faster to the right)".into(),
            legend: kinds.iter().map(|(name, _)| name.to_string()).collect(),
            footer: self.footer(
                "Each row is one run. The proved and printed rates are formulas that hold at the ε shown and at a penalty chosen for them. They describe the run itself only if the study sets mu-z and epsilon.", &[],
            ),
        };
        named("rates", "Observed against predicted rates".into(), &chart.scene()).map(Some)
    }

    /// Every figure names its data, so that synthetic results cannot pass for real ones. It also says if its
    /// `series` do not meet on equal terms.
    fn footer(&self, statistic: &str, series: &[Runs<'_>]) -> String {
        let manifest = self.manifest();
        let data = manifest.inputs.iter().filter(|input| input.setting == "data");
        let names = distinct(data.map(|input| match input.is_synthetic() {
            true => "synthetic".into(),
            false => Path::new(&input.source).file_name().unwrap_or_default().to_string_lossy(),
        }));
        let stamp = manifest.layout.report.stamp.as_deref().unwrap_or_default();
        let warning = mixed_metrics(series).map_or("", |_| "The preconditioners differ. ");
        format!("{statistic} Data: {}. {warning}{stamp}", names.join(", "))
    }
}

/// The preconditioners of these `series`, each with the first that has it, if there are several.
pub(super) fn mixed_metrics(series: &[Runs<'_>]) -> Option<String> {
    let metrics = distinct(series.iter().filter_map(|runs| runs.configuration.metric()));
    let with_example = |&metric| {
        let first = series.iter().find(|runs| runs.configuration.metric() == Some(metric))?;
        Some(format!("{metric} for {:?}", first.configuration.series))
    };
    (metrics.len() > 1).then(|| Vec::from_iter(metrics.iter().filter_map(with_example)).join(", "))
}

fn named(name: &str, caption: String, scene: &Scene) -> Result<NamedFigure> {
    Ok(NamedFigure { name: name.into(), figure: Figure::of_scene(&caption, scene)?, caption })
}

/// The values that a series has for `keys`, as a heading.
fn panel_of(runs: &Runs<'_>, keys: &[String]) -> Option<String> {
    let values = runs.configuration.grid.iter().filter(|(key, _)| keys.contains(key));
    Some(label_of("", values)).filter(|heading| !heading.is_empty())
}

fn panel_points(series: &[Runs<'_>], keys: &[String]) -> Vec<Option<String>> {
    distinct(series.iter().map(|runs| panel_of(runs, keys)).filter(Option::is_some))
}

fn spacing(log_cost: Option<bool>, series: &[Runs<'_>], axis: Axis) -> Spacing {
    let ends = || series.iter().map(|runs| runs.end(axis)).filter(|&end| end > 0.0);
    let is_wide = ends().fold(0.0, f64::max) > LENGTH_RATIO * ends().fold(f64::INFINITY, f64::min);
    if log_cost.unwrap_or(is_wide) { Spacing::Logarithmic } else { Spacing::Linear }
}

/// `20 seeds`, or `3 to 20 seeds`.
fn seeds(series: &[Runs<'_>]) -> String {
    let counts = || series.iter().map(|runs| runs.records.len());
    let fewest = counts().min().unwrap_or(0);
    let most = counts().max().unwrap_or(0);
    let range = if fewest == most { String::new() } else { format!("{fewest} to ") };
    range + &counted(most, "seed")
}
