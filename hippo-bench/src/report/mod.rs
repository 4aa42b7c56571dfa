//! The figures, the tables and the page of a sweep.

mod charts;
pub(crate) mod figure;
mod html;
mod path;
mod table;

use std::fs;
use std::path::{Path, PathBuf};

pub(crate) use table::Table;

use crate::error::{Error, Result};
use crate::store;
use crate::study::analysis::Analysis;
use crate::study::frame;
use crate::study::results::{Axis, FigureSpec, Manifest, Measure, Results};
use crate::text::number::digits;
use figure::Figure;

/// Writes an [`Analysis`] as figures, tables and one self-contained page.
#[derive(Debug, Clone)]
#[must_use]
pub struct Report<'a> {
    pub(crate) analysis: Analysis<'a>,
    axes: Vec<Axis>,
    measure: Option<Measure>,
}

/// A figure with the stem of its files.
struct NamedFigure {
    name: String,
    caption: String,
    figure: Figure,
}

/// A part of the page.
struct Section {
    heading: &'static str,
    figures: Vec<NamedFigure>,
    tables: Vec<Table>,
    notes: Vec<String>,
}

impl<'a> Report<'a> {
    /// The report that the study asks for.
    pub fn new(analysis: Analysis<'a>) -> Self {
        Self { analysis, axes: Vec::new(), measure: None }
    }

    /// Draws and tabulates every series against these costs, in place of the study's.
    pub fn with_axes(self, axes: impl IntoIterator<Item = Axis>) -> Self {
        Self { axes: axes.into_iter().collect(), ..self }
    }

    /// Draws every series with this measure, in place of the relative loss.
    pub fn with_measure(self, measure: Measure) -> Self {
        Self { measure: Some(measure), ..self }
    }

    /// Writes `figures/`, `tables/` and `report.html` into `folder`, replacing files of the
    /// same names. Returns their paths, with the page last.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let folder = folder.as_ref();
        let sections = self.sections()?;
        let [page, figures, tables] = Results::REPORT.map(|name| folder.join(name));
        let mut files = Vec::new();
        for NamedFigure { name, figure, .. } in sections.iter().flat_map(|section| &section.figures)
        {
            files.push((figures.join(format!("{name}.svg")), figure.svg.clone().into_bytes()));
            files.push((figures.join(format!("{name}.png")), figure.png.clone()));
        }
        for table in sections.iter().flat_map(|section| &section.tables) {
            let path = |extension| tables.join(format!("{}.{extension}", table.name));
            files.push((path("md"), table.markdown().into_bytes()));
            files.push((path("tex"), table.latex().into_bytes()));
            files.push((path("csv"), frame::to_csv(&table.frame)?));
        }
        files.push((page, html::page(self, &sections).into_bytes()));

        for folder in [&figures, &tables] {
            fs::create_dir_all(folder).map_err(Error::io(folder))?;
        }
        let write = |(path, contents): (PathBuf, _)| {
            store::write_atomically(&path, contents).map(|()| path)
        };
        files.into_iter().map(write).collect()
    }

    /// Every series in one figure, with a panel for each cost.
    #[cfg(feature = "python")]
    pub(crate) fn curves(&self) -> Result<Figure> {
        let spec = FigureSpec {
            measure: self.measure.unwrap_or_default(),
            panels: self.manifest().layout.report.panels.clone(),
            ..FigureSpec::default()
        };
        Ok(self.curve_figure(&spec)?.figure)
    }

    /// The verdict on each of the study's claims.
    pub(crate) fn findings(&self) -> Vec<String> {
        self.analysis.verdicts().iter().map(|verdict| verdict.sentence()).collect()
    }

    /// What could make its comparisons unfair.
    pub(crate) fn caveats(&self) -> Vec<String> {
        [self.mixed_metrics(), self.analysis.tuning_caveats()].concat()
    }

    /// A warning if some figure compares methods under different preconditioners. The figures of costs have every series.
    fn mixed_metrics(&self) -> Vec<String> {
        let warning = |metrics| {
            format!(
                "some figures mix preconditioners ({metrics}), so they show the worth of those as much as that of the methods; each says so at its foot"
            )
        };
        Vec::from_iter(charts::mixed_metrics(&self.analysis.series()).map(warning))
    }

    /// The costs of the tables, and of the figures that the study does not lay out itself.
    pub(crate) fn cost_axes(&self) -> Vec<Axis> {
        let configurations = &self.manifest().configurations;
        let mut compressions = configurations.iter().filter_map(|it| it.settings.get("compress"));
        let traffic =
            if compressions.any(|how| how != "none") { Axis::BitsSent } else { Axis::FloatsSent };
        let mut defaults = vec![Axis::Rounds, traffic, Axis::Flops];
        defaults.extend(self.has_fleet().then_some(Axis::Time));
        let asked = [&self.axes, &self.manifest().layout.report.axes];
        let axes = asked.into_iter().find(|axes| !axes.is_empty()).unwrap_or(&defaults);
        distinct(axes.iter().copied())
    }

    fn manifest(&self) -> &'a Manifest {
        &self.analysis.results.manifest
    }

    /// Whether time is in seconds in every run.
    fn has_fleet(&self) -> bool {
        self.manifest().configurations.iter().all(|configuration| {
            let settings = &configuration.settings;
            ["speeds", "latency"].iter().any(|key| settings.contains_key(*key))
                || settings.get("free-running").is_some_and(|value| *value == true)
        })
    }

    fn axis_title(&self, axis: Axis) -> String {
        let unit = if axis == Axis::Time && self.has_fleet() { " in seconds" } else { "" };
        format!("{}{unit}", axis.title())
    }

    fn cost_caption(&self, axis: Axis) -> String {
        let tolerance = digits(self.analysis.tolerance, 6);
        format!("Cost of reaching a relative loss of {tolerance}: {}", self.axis_title(axis))
    }

    pub(crate) fn cost_table(&self, axis: Axis) -> Result<Table> {
        let frame = self.analysis.cost_to_reach(axis)?;
        Ok(Table { name: format!("cost-{axis}"), caption: self.cost_caption(axis), frame })
    }

    /// The study's own figures, then one for each axis if it has none or the caller asked.
    fn curve_specs(&self) -> Vec<FigureSpec> {
        let layout = &self.manifest().layout;
        let mut specs = layout.figures.clone();
        if specs.is_empty() || !self.axes.is_empty() || self.measure.is_some() {
            let measure = self.measure.unwrap_or_default();
            let suffix = match measure {
                Measure::RelativeLoss => String::new(),
                other => format!("-{other}"),
            };
            specs.extend(self.cost_axes().into_iter().map(|axis| FigureSpec {
                name: format!("curves-{axis}{suffix}"),
                axes: vec![axis],
                measure,
                panels: layout.report.panels.clone(),
                ..FigureSpec::default()
            }));
        }
        specs
    }

    fn sections(&self) -> Result<Vec<Section>> {
        let analysis = &self.analysis;
        let axes = self.cost_axes();
        let table = |name: &str, caption: String, frame: polars::prelude::DataFrame| {
            Vec::from_iter((frame.height() > 0).then(|| Table {
                name: name.into(),
                caption,
                frame,
            }))
        };
        let section = |heading, figures, tables, notes| Section { heading, figures, tables, notes };
        let curves = self.curve_specs().into_iter().map(|spec| self.curve_figure(&spec));
        let rates = "Decay per round of the squared distance to the optimum (1 − rate)";
        let mut sections = vec![
            section("Convergence", curves.collect::<Result<_>>()?, vec![], self.mixed_metrics()),
            section(
                "Cost",
                axes.iter().map(|&axis| self.cost_figure(axis)).collect::<Result<_>>()?,
                axes.iter().map(|&axis| self.cost_table(axis)).collect::<Result<_>>()?,
                vec![],
            ),
            section(
                "Claims",
                vec![],
                table("orderings", "Claimed orders of cost".into(), analysis.orderings()?),
                vec![],
            ),
            section(
                "Rates",
                Vec::from_iter(self.rate_figure()?),
                table("rates", rates.into(), analysis.rates()?),
                self.prediction_notes(),
            ),
            section(
                "Tuning",
                vec![],
                table("tuning", self.cost_caption(analysis.tune_by), analysis.tuning()?),
                analysis.tuning_caveats(),
            ),
        ];
        sections.retain(|section| !section.figures.is_empty() || !section.tables.is_empty());
        Ok(sections)
    }

    /// Each different reason for a missing or qualified rate, with the first series that has it.
    fn prediction_notes(&self) -> Vec<String> {
        let mut seen = std::collections::HashSet::new();
        let mut notes = Vec::new();
        for row in self.analysis.rate_rows() {
            let lines = row.record.prediction.notes.iter().flat_map(|notes| notes.lines());
            let new = lines.filter(|line| seen.insert(*line));
            notes.extend(new.map(|line| format!("{line} (first seen in {})", row.series)));
        }
        notes
    }
}

/// Each item once, in the order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}
