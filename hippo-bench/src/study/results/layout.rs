//! What a study's report shows. None of it affects the runs.

use serde::{Deserialize, Serialize};

use super::{Axis, Measure};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Layout {
    pub title: Option<String>,
    pub description: Option<String>,
    pub report: ReportSpec,
    pub figures: Vec<FigureSpec>,
    pub orderings: Vec<Ordering>,
}

/// The `[report]` table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct ReportSpec {
    pub axes: Vec<Axis>,
    #[serde(alias = "tolerance")]
    pub tol: Option<f64>,
    pub tune_by: Option<Axis>,
    /// The grid keys that split the default figures into panels.
    pub panels: Vec<String>,
    /// Text for the foot of every figure.
    pub stamp: Option<String>,
}

/// A `[[figure]]` table: a row of panels for each point of `panels`, a column for each axis.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct FigureSpec {
    pub name: String,
    pub caption: Option<String>,
    /// Empty for all.
    pub variants: Vec<String>,
    pub axes: Vec<Axis>,
    pub measure: Measure,
    pub panels: Vec<String>,
    pub headings: Vec<String>,
    pub log_cost: Option<bool>,
}

/// An `[[ordering]]` table: the claim that each variant costs strictly less than the one before.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Ordering {
    pub claim: String,
    pub variants: Vec<String>,
    pub axes: Vec<Axis>,
}

impl Layout {
    /// Checks the parts against each other, and against the grid keys. `at` makes the error from the place of a
    /// key in a study file, and what is wrong there.
    pub fn check(
        &self,
        has_key: impl Fn(&str) -> bool,
        at: impl Fn(&[&str], String) -> Error,
    ) -> Result<()> {
        let check_panels = |place: &[&str], panels: &[String]| {
            panels.iter().find(|key| !has_key(key)).map_or(Ok(()), |key| {
                Err(at(place, format!("panels: {key:?} is not the key of a grid")))
            })
        };
        check_panels(&["report", "panels"], &self.report.panels)?;
        if let Some(Err(cause)) = self.report.tol.map(check_tolerance) {
            return Err(at(&["report", "tol"], format!("tol: {cause}")));
        }
        for (index, FigureSpec { name, panels, .. }) in self.figures.iter().enumerate() {
            let number = index.to_string();
            check_panels(&["figure", &number, "panels"], panels)?;
            let is_plain = |c: char| matches!(c, 'a'..='z' | '0'..='9' | '-' | '_');
            let rule = if !(1..=64).contains(&name.len()) || !name.chars().all(is_plain) {
                "names its files, so give 1 to 64 of a-z, 0-9, - and _"
            } else if name == "rates" || name.starts_with("cost-") || name.starts_with("curves-") {
                "cannot be rates, or start with cost- or curves-, as the report's own do"
            } else if self.figures[..index].iter().any(|earlier| earlier.name == *name) {
                "must differ from the others'"
            } else {
                continue;
            };
            return Err(at(&["figure", &number], format!("a figure's name {rule}; got {name:?}")));
        }
        match self.orderings.iter().position(|ordering| ordering.variants.len() < 2) {
            Some(index) => Err(at(
                &["ordering", &index.to_string()],
                "an ordering needs at least two variants".into(),
            )),
            None => Ok(()),
        }
    }
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<f64, String> {
    if tolerance > 0.0 && tolerance < 1.0 {
        Ok(tolerance)
    } else {
        Err(format!("{tolerance:?} is out of range; give a relative loss above 0 and below 1"))
    }
}
