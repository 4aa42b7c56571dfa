//! The table and the figure of a regularisation path.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use polars::prelude::{Column, DataFrame};
use toml::Table;

use super::figure::{Curve, CurveChart, Figure, Height, Panel};
use crate::error::{Error, Result};
use crate::experiment::path::{Local, PathPoint, PathRequest, RegularisationPath};
use crate::experiment::settings::Document;
use crate::store;
use crate::study::analysis::{Band, Spacing};
use crate::study::frame::{self, Columns};
use crate::text::number::figure;
use crate::text::wording::Interface;

/// More curves than this could not be told apart.
const MOST_CURVES: usize = 14;
const FILES: [&str; 4] = ["path.json", "path.csv", "path.svg", "path.png"];

type ScoreOf = fn(&PathPoint) -> Option<f64>;

/// One coefficient along the path.
struct Coefficient {
    name: String,
    is_intercept: bool,
    values: Vec<f64>,
}

impl RegularisationPath {
    /// Follows the path of the settings in `text`, which may also have the keys of `hippo path`, such as `folds`.
    pub fn from_toml(text: &str) -> Result<Self> {
        let document = Document::inline(text);
        let is_own = |(key, _): &(String, _)| PathRequest::KEYS.contains(&key.as_str());
        let (own, rest): (Table, Table) = document.entries()?.into_iter().partition(is_own);
        let settings = document.settings(&[], &rest, &PathRequest::KEYS)?;
        document.options::<PathRequest>(own)?.follow(&settings, &mut Local::new(1, Interface::File))
    }

    /// A row for each weight, with how its run ended, its scores, and a column `coef_NAME` for each coefficient.
    pub fn frame(&self) -> Result<DataFrame> {
        let mut table = Columns::of(&self.points)
            .real(&self.over.to_string().replace('-', "_"), |point| point.value)
            .text("status", |point| point.status.to_string())
            .count("rounds", |point| point.rounds as usize)
            .real("objective", |point| point.objective)
            .real("gap_bound", |point| point.gap_bound)
            .count("nonzeros", |point| point.nonzeros);
        for (name, score) in self.scores() {
            table = table.real(name, score);
        }
        for Coefficient { name, values, .. } in self.coefficients() {
            table = table.with(Column::new(format!("coef_{name}").into(), values));
        }
        table.finish()
    }

    /// Those that some point has.
    pub(crate) fn scores(&self) -> impl Iterator<Item = (&'static str, ScoreOf)> {
        let all: [(_, ScoreOf); 5] = [
            ("cv_loss", |point| point.cv_loss),
            ("cv_standard_error", |point| point.cv_standard_error),
            ("test_loss", |point| point.score.test_loss),
            ("test_accuracy", |point| point.score.test_accuracy),
            ("test_r2", |point| point.score.test_r2),
        ];
        all.into_iter().filter(|(_, score)| self.points.iter().any(|point| score(point).is_some()))
    }

    /// The coefficients against the weight, and beside them the held-out loss, if there is one.
    pub fn figure(&self) -> Result<Figure> {
        let mut shown = self.coefficients();
        shown.retain(|it| !it.is_intercept && it.values.iter().any(|&value| value != 0.0));
        // Those that leave 0 first; of those, the largest.
        let entry = |it: &Coefficient| it.values.iter().position(|&value| value != 0.0);
        let size = |it: &Coefficient| it.values.last().map_or(0.0, |last| last.abs());
        shown.sort_by(|a, b| entry(a).cmp(&entry(b)).then(size(b).total_cmp(&size(a))));
        let all = shown.len();
        shown.truncate(MOST_CURVES);

        let curve = |entry: usize, band: &dyn Fn(usize, &PathPoint) -> Option<[f64; 2]>| {
            let bands = self.points.iter().enumerate().rev().filter_map(|(at, point)| {
                let [median, error] = band(at, point)?;
                Some(Band { cost: point.value, low: median - error, median, high: median + error })
            });
            Curve { entry, bands: bands.collect() }
        };
        let panel = |curves, own_measure| Panel {
            cost_title: format!("weight of {}", self.over),
            spacing: Spacing::Logarithmic,
            marked: self.chosen,
            heading: None,
            curves,
            own_measure,
        };
        let of_coefficient =
            |(entry, it): (usize, &Coefficient)| curve(entry, &|at, _| Some([it.values[at], 0.0]));
        let mut panels = vec![panel(shown.iter().enumerate().map(of_coefficient).collect(), None)];
        let mut legend = Vec::from_iter(shown.into_iter().map(|it| it.name));
        let mut losses = [
            ("loss on the folds", curve(0, &|_, it| Some([it.cv_loss?, it.cv_standard_error?]))),
            ("loss on the test rows", curve(0, &|_, it| Some([it.score.test_loss?, 0.0]))),
        ]
        .into_iter()
        .filter(|(_, curve)| !curve.bands.is_empty())
        .peekable();
        if losses.peek().is_some() {
            let listed = |(name, curve): (&str, Curve)| {
                legend.push(name.into());
                Curve { entry: legend.len() - 1, ..curve }
            };
            let height = Height { title: "mean held-out loss", spacing: Spacing::Linear };
            panels.push(panel(losses.map(listed).collect(), Some(height)));
        }
        let remarks = [
            (all > MOST_CURVES).then(|| {
                format!("These are the first {MOST_CURVES} of the {all} coefficients that leave 0.")
            }),
            self.chosen.map(|it| {
                format!(
                    "The line marks the chosen weight, {}. The band is one standard error.",
                    figure(it)
                )
            }),
        ];
        let chart = CurveChart {
            columns: panels.len(),
            panels,
            measure: Height { title: "coefficient", spacing: Spacing::Linear },
            legend,
            footer: Vec::from_iter(remarks.into_iter().flatten()).join(" "),
        };
        Figure::of_scene("The regularisation path", &chart.scene())
    }

    /// Each has a name of its own.
    fn coefficients(&self) -> Vec<Coefficient> {
        let rows = self.points[0].solution.all();
        let mut taken = HashSet::new();
        let mut coefficient = |(class, feature): (usize, usize)| {
            let is_intercept = self.has_intercept && feature + 1 == rows[class].len();
            let mut name = match &self.feature_names {
                Some(names) => names[feature].clone(),
                None if is_intercept => "intercept".into(),
                None => format!("x{}", feature + 1),
            };
            if rows.len() > 1 {
                name = format!("{name}[{}]", self.classes[class]);
            }
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            let values = self.points.iter().map(|point| point.solution.all()[class][feature]);
            Coefficient { name, is_intercept, values: values.collect() }
        };
        let places =
            (0..rows.len()).flat_map(|class| (0..rows[class].len()).map(move |it| (class, it)));
        places.map(&mut coefficient).collect()
    }

    /// Refuses, before any work, a `folder` in which a path cannot be saved without loss.
    pub(crate) fn claim(folder: &Path) -> Result<()> {
        if let Some(name) = FILES.iter().find(|name| folder.join(name).exists()) {
            let cause = format_args!(
                "{} holds the {name} of another path; choose another folder, or remove it",
                folder.display()
            );
            return Err(Error::setting("out", cause));
        }
        fs::create_dir_all(folder)
            .and_then(|()| tempfile::tempfile_in(folder))
            .map_err(Error::io(folder))?;
        Ok(())
    }

    pub(crate) fn save(&self, folder: &Path) -> Result<()> {
        let [json, csv, svg, png] = FILES.map(|name| folder.join(name));
        store::write_with(&json, |file| store::write_json(file, self))?;
        store::write_atomically(&csv, frame::to_csv(&self.frame()?)?)?;
        let figure = self.figure()?;
        store::write_atomically(&svg, figure.svg)?;
        store::write_atomically(&png, figure.png)
    }
}
