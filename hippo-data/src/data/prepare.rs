//! Standardised features and an intercept, and the way back to the original units.

use hippo_core::Samples;

use super::DataSet;
use super::offsets::needed_centres;
use super::spread::{Spread, spreads};
use crate::error::Result;
use crate::wording::{count, tallies};

/// Changes to the features before solving.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preparation {
    /// Divide each feature by its standard deviation. With an intercept to absorb the shift,
    /// also centre the features that are mostly non-zero; the others stay sparse.
    pub standardize: bool,
    /// Append a feature that is 1 in every row. The caller must exempt it from penalties.
    pub intercept: bool,
}

/// Maps coefficients of prepared features to those of the original ones.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Units {
    /// Empty if nothing was scaled.
    scalings: Vec<Scaling>,
}

/// `prepared = (original − centre) / scale`
#[derive(Debug, Clone, Copy, PartialEq)]
struct Scaling {
    centre: f64,
    scale: f64,
    /// The one value of a feature that differs from row to row only by rounding.
    constant: Option<f64>,
}

impl Scaling {
    fn apply(self, value: f64) -> f64 {
        (self.constant.unwrap_or(value) - self.centre) / self.scale
    }
}

impl Units {
    /// Whether the prepared features are in the original units.
    pub fn are_original(&self) -> bool {
        self.scalings.is_empty()
    }

    /// The coefficients that give the same predictions from the original features: `x_k / scale_k`,
    /// with the centres moved into the intercept.
    pub fn restore(&self, prepared: &[f64]) -> Vec<f64> {
        let mut original = prepared.to_vec();
        let mut shift = 0.0;
        for (coefficient, scaling) in original.iter_mut().zip(&self.scalings) {
            *coefficient /= scaling.scale;
            shift += *coefficient * scaling.centre;
        }
        if let Some(intercept) = original.get_mut(self.scalings.len()) {
            *intercept -= shift;
        }
        original
    }

    /// Shifts the features of `samples`, whose last is the intercept, if their means hide how they differ. That is exact,
    /// and changes only the intercept.
    #[doc(hidden)]
    pub fn centre_if_needed(samples: &mut Samples) -> Result<Option<Self>> {
        let Some(mut centres) = needed_centres(samples) else { return Ok(None) };
        centres.pop();
        let shift = |centre| Scaling { centre, scale: 1.0, constant: None };
        let scalings = Vec::from_iter(centres.into_iter().map(shift));
        *samples = Preparation::default().transform(samples, &scalings)?;
        Ok(Some(Self { scalings }))
    }

    /// Well above the rounding of the intercept in [`restore`](Self::restore).
    #[doc(hidden)]
    pub fn intercept_rounding(&self, prepared: &[f64]) -> f64 {
        let shifts =
            prepared.iter().zip(&self.scalings).map(|(x, it)| (x / it.scale * it.centre).abs());
        let shifts = Vec::from_iter(shifts.filter(|&shift| shift > 0.0));
        let intercept = prepared.get(self.scalings.len()).map_or(0.0, |it| it.abs());
        1.5 * shifts.len() as f64 * f64::EPSILON * (shifts.iter().sum::<f64>() + intercept)
    }

    /// A `change` in the coefficient of one prepared `feature`, in the original units.
    #[doc(hidden)]
    pub fn restore_change(&self, feature: usize, change: f64) -> f64 {
        change / self.scalings.get(feature).map_or(1.0, |scaling| scaling.scale)
    }
}

impl Preparation {
    /// Prepares `data` in place.
    pub fn apply(self, data: &mut DataSet) -> Result<Units> {
        if self == Self::default() {
            return Ok(Units::default());
        }
        let scalings = if self.standardize { self.scalings(data)? } else { Vec::new() };
        data.samples = self.transform(&data.samples, &scalings)?;
        if self.intercept {
            data.feature_names.iter_mut().for_each(|names| names.push("intercept".into()));
            data.notes.push("added an intercept as the last feature; it is never penalised".into());
        }
        Ok(Units { scalings })
    }

    fn scalings(self, data: &mut DataSet) -> Result<Vec<Scaling>> {
        // A row of weight 0 must not make a constant feature vary.
        let weights = data.samples.iter().map(|row| row.weight()).enumerate();
        let counted =
            Vec::from_iter(weights.filter(|&(_, weight)| weight > 0.0).map(|(row, _)| row));
        let rows = counted.len();
        let spreads = match rows < data.samples.rows() {
            true => spreads(&data.samples.select(counted)?),
            false => spreads(&data.samples),
        };
        let constant = spreads.iter().filter(|spread| spread.deviation == 0.0).count();
        let scaled = count(spreads.len() - constant, "feature");
        let centring = if self.intercept {
            ""
        } else {
            ", without centring, which needs ‹intercept = true›"
        };
        data.notes.push(format!(
            "scaled {scaled} to unit variance{centring}; the solution is in the original units"
        ));
        data.notes.extend(tallies([("did not scale", constant, "constant feature")]));
        let scaling = |spread: &Spread| Scaling {
            centre: if self.intercept && 2 * spread.entries > rows { spread.mean } else { 0.0 },
            scale: if spread.deviation > 0.0 { spread.deviation } else { 1.0 },
            constant: (spread.deviation == 0.0).then_some(spread.mean),
        };
        Ok(spreads.iter().map(scaling).collect())
    }

    fn transform(self, samples: &Samples, scalings: &[Scaling]) -> Result<Samples> {
        let features = samples.features();
        let centred: Vec<_> = (0..scalings.len()).filter(|&k| scalings[k].centre != 0.0).collect();
        let mut prepared = Samples::new(features + usize::from(self.intercept));
        let mut entries = Vec::new();
        for row in samples.iter() {
            // A centred feature has an entry in every row. The stable sort keeps a stored one first.
            entries.extend(row.entries().chain(centred.iter().map(|&k| (k, 0.0))));
            entries.sort_by_key(|entry| entry.0);
            entries.dedup_by_key(|entry| entry.0);
            let scaled = entries.drain(..).map(|(k, value)| {
                (k, scalings.get(k).map_or(value, |scaling| scaling.apply(value)))
            });
            let entries = scaled.chain(self.intercept.then_some((features, 1.0)));
            prepared.push_weighted(entries, row.target(), row.weight())?;
        }
        Ok(prepared)
    }
}
