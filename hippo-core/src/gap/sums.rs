//! The sums over agents that the gap needs. An agent answers a question from its own rows.

use faer::Mat;

use crate::linalg::lanes::vectorised;
use crate::linalg::{Enclosure, Precision, Symmetric, Tally};
use crate::problem::loss::{Evidence, Probe, ShardLoss, Weights};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Question {
    Columns,
    Probe(Probe),
    Gram(Block),
}

/// Asks for `AᵀWA` on some columns.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    /// Ascending.
    pub columns: Vec<usize>,
    pub weights: Weights,
    pub precision: Precision,
}

/// The answer to a [`Block`].
#[derive(Clone)]
pub(crate) struct Gram {
    pub block: Block,
    pub matrix: Symmetric,
}

/// What is known of the data, whatever the point.
#[derive(Clone)]
pub(crate) struct Columns {
    pub rows: f64,
    /// No less than the length of each column.
    pub lengths: Vec<f64>,
    /// Roughly the geometric mean of the sizes of each column's entries that are not 0. A few huge ones hardly move it.
    pub typical: Vec<f64>,
    /// The ridge weight of each coordinate.
    pub ridge: Vec<Enclosure>,
}

impl Question {
    /// The part of the sum that comes from these `losses`.
    pub fn answer<'a>(
        &self,
        losses: impl Iterator<Item = &'a ShardLoss>,
        d: usize,
    ) -> Vec<Enclosure> {
        match self {
            Self::Columns => {
                let mut sums = vec![Enclosure::ZERO; self.length(d)];
                losses.for_each(|loss| add_columns(loss, &mut sums));
                sums
            }
            Self::Probe(probe) => {
                let mut evidence = Evidence::zero(d);
                losses.for_each(|loss| loss.add_evidence(probe, &mut evidence));
                let Evidence { loss, minorant, dual_square, flatness, slope } = evidence;
                [loss, minorant, dual_square, flatness].into_iter().chain(slope).collect()
            }
            Self::Gram(block) => block.sum(losses, d).entries.into_iter().map(Into::into).collect(),
        }
    }

    /// The numbers in an answer.
    pub fn length(&self, d: usize) -> usize {
        match self {
            Self::Columns => 1 + Columns::VECTORS * d,
            Self::Probe(_) => 4 + d,
            Self::Gram(Block { columns, .. }) => columns.len() * (columns.len() + 1) / 2,
        }
    }
}

fn add_columns(loss: &ShardLoss, sums: &mut [Enclosure]) {
    let [rows, rest @ ..] = sums else { return };
    let d = loss.shard().features();
    let (squares, rest) = rest.split_at_mut(d);
    let (counts, rest) = rest.split_at_mut(d);
    let (exponents, ridge) = rest.split_at_mut(d);
    *rows += loss.shard().iter().len() as f64;
    let mut tallies = vec![Tally::default(); d];
    vectorised(
        #[inline(always)]
        || {
            for row in loss.shard().iter() {
                for (k, value) in row.entries() {
                    tallies[k].add(value, value);
                    // Whole numbers, so their sums are exact.
                    counts[k].centre.high += 1.0;
                    exponents[k].centre.high += binary_exponent(value);
                }
            }
        },
    );
    squares.iter_mut().zip(tallies).for_each(|(total, part)| *total += part);
    let (weight, penalised) = loss.ridge();
    if weight > 0.0 {
        ridge[..penalised].iter_mut().for_each(|sum| *sum += weight);
    }
}

/// `⌊log₂|value|⌋`
fn binary_exponent(value: f64) -> f64 {
    const BIAS: f64 = (f64::MAX_EXP - 1) as f64;
    (value.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as f64 - BIAS
}

impl Block {
    fn sum<'a>(&self, losses: impl Iterator<Item = &'a ShardLoss>, d: usize) -> Symmetric {
        let order = self.columns.len();
        let mut places = vec![None; d];
        self.columns.iter().zip(0..).for_each(|(&k, place)| places[k] = Some(place));
        let places = (order < d).then_some(&places[..]);
        match self.precision {
            _ if order == 0 => Symmetric::zeros(0),
            Precision::Plain => {
                let mut sum = Mat::zeros(order, order);
                losses.for_each(|loss| loss.add_plain_gram(places, &self.weights, &mut sum));
                Symmetric::from_fn(order, |j, k| sum[(j, k)].into())
            }
            Precision::Doubled => {
                let mut sum = Symmetric::zeros(order);
                losses.for_each(|loss| loss.add_doubled_gram(places, &self.weights, &mut sum));
                sum
            }
        }
    }
}

impl Gram {
    pub fn read(block: Block, sums: &[Enclosure]) -> Self {
        let mut matrix = Symmetric::zeros(block.columns.len());
        matrix.entries.iter_mut().zip(sums).for_each(|(entry, sum)| *entry = sum.centre);
        Self { block, matrix }
    }
}

impl Columns {
    /// The sums for each column: its squares, the count and the exponents of its entries, and its ridge weight.
    const VECTORS: usize = 4;

    pub fn read(sums: &[Enclosure]) -> Self {
        let d = sums.len() / Self::VECTORS;
        let [squares, counts, exponents, ridge] =
            std::array::from_fn(|at| &sums[1 + at * d..][..d]);
        let typical = counts.iter().zip(exponents).map(|(count, sum)| match count.nearest() {
            0.0 => 0.0,
            count => (sum.nearest() / count).round().exp2(),
        });
        Self {
            rows: sums[0].nearest(),
            lengths: squares.iter().map(|square| square.upper_root()).collect(),
            typical: typical.collect(),
            ridge: ridge.to_vec(),
        }
    }
}

pub(crate) fn read_evidence(sums: &[Enclosure]) -> Evidence {
    Evidence {
        loss: sums[0],
        minorant: sums[1],
        dual_square: sums[2],
        flatness: sums[3],
        slope: sums[4..].to_vec(),
    }
}
