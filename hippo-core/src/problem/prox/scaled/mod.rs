//! The prox in a full metric: minimises a quadratic plus `g`, whatever the quadratic's conditioning.

pub(crate) mod active_set;
mod envelope;
mod iterate;
mod metric;
mod spiked;
mod system;

pub(crate) use metric::FullMetric;
pub(crate) use spiked::{SpikedMetric, SpikedProx};

use super::Prox;
use super::multipliers::{Solution, Task};
use active_set::{ActiveSet, Quadratic};
use envelope::Envelope;
use system::NewtonSystem;

/// A residual this small, beside the terms that cancel in it, is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A step may change only one coordinate of the active set, so their limit is this plus `2d`.
const BASE_STEPS: usize = 50;

/// `slopeᵀs + ½ sᵀM s + g(centre + s)`
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub regulariser: &'a dyn Prox,
    pub metric: &'a FullMetric,
    pub centre: &'a [f64],
    pub slope: &'a [f64],
}

/// What one minimisation leaves to the next, which has the same metric and its minimiser for a centre.
/// While the active set stays, one solve with it is enough.
pub(crate) struct KeptFactor(Factor);

enum Factor {
    Separable(ActiveSet),
    General(NewtonSystem),
    /// The multipliers of a sum of terms.
    Sum(Option<Vec<Vec<f64>>>),
}

impl KeptFactor {
    pub fn new(metric: &FullMetric) -> Self {
        let dimension = metric.dimension();
        Self(match metric.terms {
            Some(_) => Factor::Separable(ActiveSet::new(dimension, dimension)),
            None if metric.is_sum => Factor::Sum(None),
            None => Factor::General(NewtonSystem::new(dimension)),
        })
    }
}

/// Space for one minimisation at a time, so that none but the first of its kind allocates, unless `g` is a sum.
#[derive(Default)]
pub(crate) struct ScaledProx {
    x: Vec<f64>,
    of_active_sets: Option<active_set::Workspace>,
    envelope: Option<Box<Envelope>>,
}

impl ScaledProx {
    /// The minimiser, and the flops of its products, factorisations and solves.
    pub fn minimise(&mut self, mut model: Model<'_>, kept: &mut KeptFactor) -> (&[f64], u64) {
        let Self { x, of_active_sets, envelope } = self;
        let Model { regulariser, metric, centre, slope } = model;
        let d = centre.len();
        match (&mut kept.0, &metric.terms) {
            (Factor::Separable(set), Some(terms)) => {
                centre.clone_into(x);
                let work = of_active_sets.get_or_insert_with(|| active_set::Workspace::new(d));
                let flops = set.minimise(&mut model, terms, x, work);
                (x, flops)
            }
            (Factor::General(system), None) => {
                envelope.get_or_insert_with(|| Box::new(Envelope::new(d))).minimise(model, system)
            }
            (Factor::Sum(earlier), None) => {
                let task =
                    Task { terms: regulariser.summands(), matrix: &metric.matrix, centre, slope };
                let Solution { end, multipliers, flops, .. } = task.solve(earlier.take());
                (*x, *earlier) = (end, Some(multipliers));
                (x, flops)
            }
            _ => unreachable!("both are made for one regulariser"),
        }
    }
}

impl Quadratic for Model<'_> {
    fn entry(&self, j: usize, k: usize) -> f64 {
        self.metric.matrix.col_as_slice(k)[j]
    }

    fn scales(&self) -> &[f64] {
        &self.metric.scales
    }

    fn write_gradient(&mut self, x: &[f64], out: &mut [f64]) -> u64 {
        out.copy_from_slice(self.slope);
        self.metric.add_product_of(|k| x[k] - self.centre[k], out)
    }
}
