//! What the rows' losses do far out along a direction.

use crate::problem::row::Row;

/// A change this small beside its terms is 0.
const LEVEL: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trend {
    Grows,
    Level,
    /// It falls for ever, to a limit above 0.
    Falls,
    /// It tends to 0.
    Vanishes,
}

/// The product of a `row` with the direction that has these entries; 0 if it cancels.
pub(super) fn change(row: Row<'_>, entry: impl Fn(usize) -> f64) -> f64 {
    let terms = || row.entries().map(|(k, value)| value * entry(k));
    let change: f64 = terms().sum();
    if change.abs() > LEVEL * terms().map(f64::abs).sum::<f64>() { change } else { 0.0 }
}

/// Counts of rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Trends {
    pub rows: usize,
    /// Those with a target above 0.
    pub positives: usize,
    pub growing: usize,
    /// Those that fall, and those of them that vanish.
    pub falling: usize,
    pub vanishing: usize,
    /// Whether a ridge term grows along the direction.
    pub has_ridge: bool,
}

impl Trends {
    pub(super) fn count(&mut self, row: Row<'_>, trend: Trend) {
        self.rows += 1;
        self.positives += usize::from(row.target > 0.0);
        self.growing += usize::from(trend == Trend::Grows);
        self.falling += usize::from(matches!(trend, Trend::Falls | Trend::Vanishes));
        self.vanishing += usize::from(trend == Trend::Vanishes);
    }

    /// The counts as numbers that add up over agents and processes.
    pub fn to_sums(self) -> [f64; 6] {
        let Self { rows, positives, growing, falling, vanishing, has_ridge } = self;
        [rows, positives, growing, falling, vanishing, has_ridge.into()].map(|count| count as f64)
    }

    pub fn from_sums(sums: [f64; 6]) -> Self {
        let [rows, positives, growing, falling, vanishing, ridges] = sums.map(|sum| sum as usize);
        Self { rows, positives, growing, falling, vanishing, has_ridge: ridges > 0 }
    }
}
