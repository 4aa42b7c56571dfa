//! The mean and the standard deviation of each feature, under the rows' weights.

use hippo_core::{Row, Samples};

/// Values within this part of each other are one value, computed in different ways.
const DOUBLE_ROUNDING: f64 = 1e-12;
const SINGLE_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// What a cancellation leaves has no more bits than this.
const RESIDUE_BITS: i32 = 8;

#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub entries: usize,
    /// Of the rows that have them.
    weight: f64,
    pub mean: f64,
    /// Exactly 0 for a feature that is constant up to rounding.
    pub deviation: f64,
    lowest: f64,
    highest: f64,
    has_only_residues: bool,
}

impl Spread {
    const EMPTY: Self = Self {
        entries: 0,
        weight: 0.0,
        mean: 0.0,
        deviation: 0.0,
        lowest: f64::INFINITY,
        highest: f64::NEG_INFINITY,
        has_only_residues: true,
    };

    /// Whether it varies, and its entry in each of the `rows` is within a factor of 2 of its mean.
    pub fn is_near_its_mean(&self, rows: usize) -> bool {
        let is_near = |end: f64| end / self.mean > 0.5 && end / self.mean < 2.0;
        self.entries == rows
            && self.deviation > 0.0
            && is_near(self.lowest)
            && is_near(self.highest)
    }

    fn largest(&self) -> f64 {
        self.lowest.abs().max(self.highest.abs())
    }

    /// Whether its entries are all one value, up to the rounding of the precision that they were stored in.
    fn has_one_value(&self) -> bool {
        let ends = [self.lowest, self.highest];
        let is_single = ends.into_iter().all(fits_single_precision)
            && ends.iter().any(|end| end.fract() != 0.0);
        let rounding = if is_single { SINGLE_ROUNDING } else { DOUBLE_ROUNDING };
        self.highest - self.lowest <= rounding * self.largest()
    }
}

fn fits_single_precision(value: f64) -> bool {
    let single = value as f32;
    f64::from(single) == value || single.to_string().parse() == Ok(value)
}

/// Whether it is like the 5.55e-17 of `0.1 + 0.2 − 0.3`, which unlike a measurement in tiny units has few bits.
fn is_residue(value: f64) -> bool {
    let mantissa = || value.abs() / value.abs().log2().floor().exp2() * 2f64.powi(RESIDUE_BITS);
    value.abs() < DOUBLE_ROUNDING && (mantissa() - mantissa().round()).abs() < 1e-9
}

/// Sums are in units of each feature's largest value, so that no square overflows.
pub(super) fn spreads(samples: &Samples) -> Vec<Spread> {
    let entries =
        || samples.iter().flat_map(|row| row.entries().map(move |(k, it)| (k, it, row.weight())));
    let total: f64 = samples.iter().map(Row::weight).sum();
    let mut spreads = vec![Spread::EMPTY; samples.features()];
    let rows = samples.rows();
    for (k, value, weight) in entries() {
        let spread = &mut spreads[k];
        spread.entries += 1;
        spread.weight += weight;
        spread.lowest = spread.lowest.min(value);
        spread.highest = spread.highest.max(value);
        spread.has_only_residues = spread.has_only_residues && is_residue(value);
    }
    entries()
        .for_each(|(k, value, weight)| spreads[k].mean += weight * value / spreads[k].largest());
    spreads.iter_mut().for_each(|spread| spread.mean /= total);
    for (k, value, weight) in entries() {
        spreads[k].deviation += weight * (value / spreads[k].largest() - spreads[k].mean).powi(2);
    }
    for spread in &mut spreads {
        let of_zeros = (total - spread.weight) * spread.mean.powi(2);
        let deviation = ((spread.deviation + of_zeros) / total).sqrt();
        (spread.mean, spread.deviation) = match spread.largest() {
            _ if spread.has_only_residues => (0.0, 0.0),
            largest if spread.entries == rows && spread.has_one_value() => {
                (largest * spread.mean, 0.0)
            }
            largest => (largest * spread.mean, largest * deviation),
        };
    }
    spreads
}
