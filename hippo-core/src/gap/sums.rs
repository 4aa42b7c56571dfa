//! The sums over agents that the gap needs. An agent answers a question from its own rows.

use faer::Mat;

use crate::linalg::lanes::vectorised;
use crate::linalg::{Enclosure, Precision, Symmetric, Tally};
use crate::problem::loss::{Evidence, Loss, Probe, ShardLoss, Weights};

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
    /// At least 1, and no less than one over the root of any row's weight.
    pub lightness: f64,
    /// The mean of the rows' weights.
    pub weight: f64,
    /// The mean of the rows' usual curvatures.
    pub curvature: f64,
    /// No less than the length of each column, in the rows' weights.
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
                evidence.into_sums()
            }
            Self::Gram(block) => block.sum(losses, d).entries.into_iter().map(Into::into).collect(),
        }
    }

    /// The numbers in an answer.
    pub fn length(&self, d: usize) -> usize {
        match self {
            Self::Columns => Columns::SCALARS + Columns::VECTORS * d,
            Self::Probe(_) => Evidence::SCALARS + d,
            Self::Gram(Block { columns, .. }) => columns.len() * (columns.len() + 1) / 2,
        }
    }
}

fn add_columns(loss: &ShardLoss, sums: &mut [Enclosure]) {
    let [rows, lightness, weight, curvature, rest @ ..] = sums else { return };
    *rows += loss.rows() as f64;
    let weights = || loss.shard().iter().map(|row| row.weight);
    *lightness += weights().filter(|&it| it < 1.0).map(|it| it.powi(-Columns::POWER)).sum::<f64>();
    *weight += weights().sum::<f64>();
    *curvature += loss.usual_curvatures().iter().sum::<f64>();

    let mut of_features = vec![(Tally::default(), 0.0, 0.0); loss.shard().features()];
    vectorised(
        #[inline(always)]
        || {
            for row in loss.shard().iter() {
                for (k, value) in row.entries() {
                    let (square, count, exponents) = &mut of_features[k];
                    square.add(Enclosure::from(value).weighted(row.weight), value);
                    // Whole numbers, so their sums are exact.
                    *count += 1.0;
                    *exponents += binary_exponent(value);
                }
            }
        },
    );
    let d = loss.dimension();
    let (squares, rest) = rest.split_at_mut(d);
    let (counts, rest) = rest.split_at_mut(d);
    let (exponents, ridge) = rest.split_at_mut(d);
    for k in 0..d {
        let (square, count, sum) = of_features[k / loss.outputs()];
        squares[k] += square;
        counts[k].centre.high += count;
        exponents[k].centre.high += sum;
    }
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
                losses.for_each(|loss| {
                    loss.add_plain_gram(places, &loss.weights(&self.weights), &mut sum)
                });
                Symmetric::from_fn(order, |j, k| sum[(j, k)].into())
            }
            Precision::Doubled => {
                let mut sum = Symmetric::zeros(order);
                losses.for_each(|loss| {
                    loss.add_doubled_gram(places, &loss.weights(&self.weights), &mut sum)
                });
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
    /// The sums before those: of 1, of a power of each weight below 1, of the weights, and of the usual curvatures.
    const SCALARS: usize = 4;
    /// A sum cannot give the least weight, but the root of a sum of high powers is near it.
    const POWER: i32 = 8;

    pub fn read(sums: &[Enclosure]) -> Self {
        let [rows, powers, weight, curvature] = std::array::from_fn(|at| sums[at].nearest());
        let d = (sums.len() - Self::SCALARS) / Self::VECTORS;
        let [squares, counts, exponents, ridge] =
            std::array::from_fn(|at| &sums[Self::SCALARS + at * d..][..d]);
        let typical = counts.iter().zip(exponents).map(|(count, sum)| match count.nearest() {
            0.0 => 0.0,
            count => (sum.nearest() / count).round().exp2(),
        });
        Self {
            rows,
            // The factor 2 covers the rounding.
            lightness: (2.0 * powers).powf(0.5 / f64::from(Self::POWER)).max(1.0),
            weight: weight / rows.max(1.0),
            curvature: curvature / weight.max(f64::MIN_POSITIVE),
            lengths: squares.iter().map(|square| square.upper_root()).collect(),
            typical: typical.collect(),
            ridge: ridge.to_vec(),
        }
    }
}
