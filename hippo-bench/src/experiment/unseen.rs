//! Rows that a solution was not fitted to: what it predicts for them, and how well.

use hippo_core::loss::{Loss, ShardLoss};
use hippo_core::{Point, Samples, Shard};
use hippo_data::{DataSet, Preparation};
use serde::Serialize;

use super::coefficients::Shape;
use super::settings::LossChoice;
use crate::error::Result;
use crate::text::number::{counted, figure};

/// Such rows in their original units.
#[derive(Clone)]
pub(crate) struct Unseen {
    /// With the intercept's feature, if the solution has one.
    rows: Shard,
    loss: ShardLoss,
    choice: LossChoice,
    outputs: usize,
}

/// Means under the rows' weights. What is not a finite number is left out.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Score {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_rows: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_accuracy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_r2: Option<f64>,
}

/// What a solution says of one row.
pub(crate) enum Prediction {
    Value(f64),
    /// The place of the likeliest class, and the probability of each.
    Class(usize, Vec<f64>),
}

impl Unseen {
    /// For solutions of this `shape`.
    pub fn new(samples: Samples, choice: LossChoice, shape: Shape) -> Result<Self> {
        let mut data = DataSet::from(samples);
        let mut preparation = Preparation::default();
        preparation.intercept = shape.has_intercept;
        preparation.apply(&mut data)?;
        let count = data.samples.rows();
        let rows = data.samples.split([count])?.remove(0);
        let loss = ShardLoss::new(rows.clone(), choice.row_loss(shape), 0.0)?;
        Ok(Self { rows, loss, choice, outputs: shape.outputs })
    }

    /// From `x` in the original units, in the engine's order.
    pub fn predictions<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = Prediction> + 'a {
        self.rows.iter().map(move |row| {
            let z = |k: usize| row.entries().map(|(j, a)| a * x[j * self.outputs + k]).sum::<f64>();
            match self.choice {
                LossChoice::Squared | LossChoice::Huber(_) => Prediction::Value(z(0)),
                LossChoice::Poisson => Prediction::Value(z(0).exp()),
                LossChoice::Logistic => likeliest(&[0.0, z(0)]),
                LossChoice::Softmax => likeliest(&Vec::from_iter((0..self.outputs).map(z))),
            }
        })
    }

    pub fn score(&self, x: &[f64]) -> Score {
        let total: f64 = self.rows.iter().map(|row| row.weight()).sum();
        let mean = self.rows.iter().map(|row| row.weight() * row.target()).sum::<f64>() / total;
        let (mut hits, mut errors, mut spread) = (None, 0.0, 0.0);
        for (row, prediction) in self.rows.iter().zip(self.predictions(x)) {
            let (weight, target) = (row.weight(), row.target());
            match prediction {
                // The target −1 is the class at place 0.
                Prediction::Class(place, _) => {
                    *hits.get_or_insert(0.0) +=
                        weight * f64::from(place == target.max(0.0) as usize);
                }
                Prediction::Value(value) => {
                    errors += weight * (value - target).powi(2);
                    spread += weight * (target - mean).powi(2);
                }
            }
        }
        let finite = |value: f64| value.is_finite().then_some(value);
        Score {
            test_rows: Some(self.rows.targets().len()),
            test_loss: finite(self.loss.value(x) / total),
            test_accuracy: hits.and_then(|hits| finite(hits / total)),
            test_r2: finite(1.0 - errors / spread),
        }
    }
}

/// The class with the highest of these log-odds; of several, the first.
fn likeliest(z: &[f64]) -> Prediction {
    let top = (0..z.len()).fold(0, |top, k| if z[k] > z[top] { k } else { top });
    let odds = Vec::from_iter(z.iter().map(|own| (own - z[top]).exp()));
    let total: f64 = odds.iter().sum();
    Prediction::Class(top, odds.iter().map(|odds| odds / total).collect())
}

impl Score {
    pub fn write_to(self, point: &mut Point) {
        let Self { test_loss, test_accuracy, test_r2, .. } = self;
        (point.test_loss, point.test_accuracy, point.test_r2) = (test_loss, test_accuracy, test_r2);
    }

    /// In words, if any rows were scored.
    pub fn summary(self) -> Option<String> {
        let parts =
            [("mean loss", self.test_loss), ("accuracy", self.test_accuracy), ("R²", self.test_r2)];
        let parts =
            parts.into_iter().filter_map(|(name, it)| Some(format!("{name} {}", figure(it?))));
        Some(format!("{} on {}", Vec::from_iter(parts).join(", "), counted(self.test_rows?, "row")))
    }
}
