//! Compares a printed number with the statistics of a column.

use crate::data::DecimalMark;

/// The relative rounding in a sum that was formed in single precision.
const ROUNDING: f64 = 1e-6;
/// The chance that a cell of data equals the sum above it, when that lies outside the column's range.
const CHANCE_OF_A_SUM: f64 = 0.01;

/// A cell beside the numbers above it.
pub(super) struct Statistic {
    value: f64,
    /// The unit of the cell's last digit.
    unit: f64,
    above: Vec<f64>,
    count: f64,
    sum: f64,
    mean: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
}

impl Statistic {
    pub fn new(
        value: f64,
        cell: &str,
        mark: DecimalMark,
        above: impl Iterator<Item = f64>,
    ) -> Option<Self> {
        let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
        let decimals = mantissa.split_once(mark.symbol()).map_or(0, |(_, digits)| digits.len());
        let unit = 10f64.powf(exponent.parse::<f64>().unwrap_or(0.0) - decimals as f64);
        let above = Vec::from_iter(above);
        let count = above.len() as f64;
        let sum: f64 = above.iter().sum();
        let mean = sum / count;
        let squares = above.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Self { value, unit, above, count, sum, mean, squares })
            .filter(|it| it.spread().is_finite())
    }

    /// The standard deviation.
    fn spread(&self) -> f64 {
        (self.squares / self.count).sqrt()
    }

    fn quantile(&self, level: f64) -> f64 {
        let rank = level * (self.count - 1.0);
        let mut values = self.above.clone();
        let [low, high] = [rank.floor(), rank.ceil()]
            .map(|rank| *values.select_nth_unstable_by(rank as usize, f64::total_cmp).1);
        low + rank.fract() * (high - low)
    }

    /// The width of the interval in which a statistic would be printed as the cell is.
    fn width(&self) -> f64 {
        self.unit + ROUNDING * self.value.abs().max(self.spread())
    }

    fn equals(&self, statistic: f64) -> bool {
        (self.value - statistic).abs() <= 0.5 * self.width()
    }

    /// A spreadsheet adds up digits that it does not print, so each row may be off by its own rounding.
    pub fn is_sum(&self) -> bool {
        let hidden = if self.unit < 1.0 { self.unit * self.count.sqrt() } else { 0.0 };
        (self.value - self.sum).abs() <= 0.5 * self.width() + hidden
    }

    fn is_mean(&self) -> bool {
        self.equals(self.mean)
    }

    /// A whole number may be the rounded mean of small ones by chance.
    pub fn is_close_mean(&self) -> bool {
        const COARSEST: f64 = 0.25;
        let is_exact = (self.value - self.mean).abs() <= ROUNDING * self.value.abs();
        self.is_mean() && (is_exact || self.unit <= COARSEST * self.spread())
    }

    pub fn is_any(&self) -> bool {
        let quantiles = [0.0, 0.25, 0.5, 0.75, 1.0].map(|level| self.quantile(level));
        let variances = [self.count, self.count - 1.0].map(|degrees| self.squares / degrees);
        let mut others = quantiles
            .into_iter()
            .chain(variances)
            .chain(variances.map(f64::sqrt))
            .chain([self.count]);
        self.is_sum() || self.is_mean() || others.any(|statistic| self.equals(statistic))
    }

    /// If the cell is the sum or the mean: how often a row of data would match so well.
    pub fn chance_of_a_match(&self) -> Option<f64> {
        let range = self.quantile(0.0)..=self.quantile(1.0);
        // A designed experiment has runs at the very centre of its levels.
        if self.is_mean() && self.equals(0.5 * (range.start() + range.end())) {
            return Some(1.0);
        }
        let twins =
            self.above.iter().filter(|&&above| above == self.value).count() as f64 / self.count;
        let within = |width: f64| (width / self.spread()).max(twins).min(1.0);
        if !self.is_sum() {
            return self.is_mean().then(|| within(self.width()));
        }
        let chance = within(self.width() * self.count.sqrt());
        Some(if range.contains(&self.value) { chance } else { CHANCE_OF_A_SUM.min(chance) })
    }
}
