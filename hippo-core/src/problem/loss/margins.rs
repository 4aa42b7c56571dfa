//! What a direction does to the margins `b aᵀx` of a logistic loss.

/// Counts of rows. A row's loss falls for ever along a direction in which its margin rises.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Margins {
    pub(crate) rows: usize,
    /// The rows with the label +1.
    pub(crate) positives: usize,
    pub(crate) rising: usize,
    pub(crate) falling: usize,
    /// Whether a ridge term grows along the direction.
    pub(crate) has_ridge: bool,
}

impl Margins {
    pub(crate) fn is_one_class(&self) -> bool {
        self.positives == 0 || self.positives == self.rows
    }

    /// The counts as numbers that add up over agents and processes.
    pub(crate) fn to_sums(self) -> [f64; 5] {
        [self.rows, self.positives, self.rising, self.falling, self.has_ridge.into()]
            .map(|count| count as f64)
    }

    pub(crate) fn from_sums(sums: [f64; 5]) -> Self {
        let [rows, positives, rising, falling, ridges] = sums.map(|sum| sum as usize);
        Self { rows, positives, rising, falling, has_ridge: ridges > 0 }
    }
}
