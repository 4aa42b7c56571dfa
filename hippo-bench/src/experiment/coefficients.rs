//! The order of the coefficients. The engine has a feature's classes side by side, and users have a row for each class.

use serde::{Deserialize, Serialize};

/// How many coefficients there are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    /// An intercept counts as the last.
    pub features: usize,
    /// The classes of the softmax loss, or else 1.
    pub outputs: usize,
    pub has_intercept: bool,
}

/// One value, or one for each class.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum PerClass<T> {
    One(T),
    Each(Vec<T>),
}

impl Shape {
    /// The coefficients at the end that no penalty or constraint acts on.
    pub fn exempt(self) -> usize {
        usize::from(self.has_intercept) * self.outputs
    }

    /// The features before those.
    pub fn penalised(self) -> usize {
        self.features.saturating_sub(self.has_intercept.into())
    }

    /// The engine's `x`, as a row for each class.
    pub fn rows(self, x: &[f64]) -> Vec<Vec<f64>> {
        let row = |class| x.iter().skip(class).step_by(self.outputs).copied().collect();
        (0..self.outputs).map(row).collect()
    }

    /// The engine's order for `entries` that are given row by row.
    pub fn interleaved(self, entries: &[f64]) -> Vec<f64> {
        let width = entries.len() / self.outputs;
        (0..entries.len())
            .map(|at| entries[at % self.outputs * width + at / self.outputs])
            .collect()
    }

    /// What the entries of such a list are called.
    pub fn entries(self) -> &'static str {
        if self.outputs > 1 { "coefficients, class by class" } else { "features" }
    }
}

impl<T> PerClass<T> {
    pub fn of(mut values: Vec<T>) -> Self {
        if values.len() == 1 { Self::One(values.remove(0)) } else { Self::Each(values) }
    }

    pub fn all(&self) -> &[T] {
        match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::Each(values) => values,
        }
    }
}
