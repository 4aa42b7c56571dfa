//! How far the objective at a point, or at the agents' points, is above its optimum.

use rayon::prelude::*;

use super::Reference;
use crate::linalg::{Block, Field, dense, difference, dot, weighted_square};
use crate::problem::Problem;
use crate::problem::loss::MOST_STEPS;
use crate::problem::prox::plain_gap;

const SAMPLED_AGENTS: usize = 128;
/// Below this many flops, waking threads costs more than they save.
const PARALLEL_FLOPS: u64 = 1_000_000;
/// A sum is split into this many parts whatever the threads, so that its rounding is the same.
const SUM_PARTS: usize = 16;
/// The points that share a pass over the rows have about this many floats, so that they stay in the cache.
const FLOATS_IN_A_PASS: usize = 1 << 16;

/// A point, and the number of agents that it stands for.
type Weighted<'a> = (&'a [f64], f64);

impl Reference {
    /// `l(x) − l(x*)`, as a sum of non-negative terms so that nothing cancels:
    ///
    /// `[F(x) − F(x*) − ∇F(x*)ᵀ(x − x*)] + [g(p) − g(x*) − λ*ᵀ(p − x*)]`
    ///
    /// Here `F = Σ f_i`, and `p` is `x` projected on the domain of `g`. Outside a constraint
    /// this stays finite, and the first bracket still counts the whole distance to `x*`.
    /// It is NaN for an `x` of another dimension.
    pub fn gap(&self, x: &[f64]) -> f64 {
        if x.len() != self.scales.len() {
            return f64::NAN;
        }
        self.smooth_gap(x) + self.regulariser_gap(x)
    }

    // `abs` removes a rounding error's sign and, unlike `max`, keeps a NaN.
    fn smooth_gap(&self, x: &[f64]) -> f64 {
        match &self.hessian {
            Some(hessian) if x.len() > Block::LANES => {
                0.5 * dense::quadratic_form(hessian, &difference(x, self.solution())).abs()
            }
            // So few products take less time than an allocation.
            Some(hessian) => {
                let offset = || x.iter().zip(self.solution()).map(|(x, best)| x - best);
                let row = |k: usize| {
                    offset()
                        .zip(hessian.col_as_slice(k))
                        .map(|(offset, entry)| offset * entry)
                        .sum::<f64>()
                };
                0.5 * offset().enumerate().map(|(k, offset)| offset * row(k)).sum::<f64>().abs()
            }
            None => self.problem.divergence(self.solution(), &difference(x, self.solution())).abs(),
        }
    }

    pub(super) fn regulariser_gap(&self, x: &[f64]) -> f64 {
        let (g, best) = (self.problem.regulariser(), self.solution());
        let Some((first, others)) = g.summands().split_first() else {
            return g.gap(x, best, self.subgradient()).abs();
        };
        let of_others = others.iter().zip(&self.multipliers[1..]);
        let of_others = of_others.map(|(term, own)| plain_gap(term.as_ref(), x, best, own).abs());
        first.gap(x, best, &self.multipliers[0]).abs() + of_others.sum::<f64>()
    }

    /// `(1/m) Σ_i l(x_i) − l(x*)`: the numerator of the paper's relative loss.
    ///
    /// Unless the Hessian is cached, each agent's term is a sum over all the data. So above 128
    /// agents, the smooth part is estimated from 128 of them, picked by their distance to `x*`.
    pub fn mean_gap(&self, iterates: &Field) -> f64 {
        self.mean_gap_on(iterates, 1)
    }

    /// Whether that is such an estimate.
    pub(crate) fn samples_gaps(&self) -> bool {
        self.hessian.is_none() && self.problem.agents() > SAMPLED_AGENTS
    }

    pub(crate) fn mean_gap_on(&self, iterates: &Field, threads: usize) -> f64 {
        if iterates.dimension() != self.scales.len() {
            return f64::NAN;
        }
        let regulariser_gaps: f64 = iterates.iter().map(|x| self.regulariser_gap(x)).sum();
        self.mean_smooth_gap(iterates, threads) + regulariser_gaps / iterates.count() as f64
    }

    fn mean_smooth_gap(&self, iterates: &Field, threads: usize) -> f64 {
        let agents = iterates.count();
        let threads = if self.gap_flops(agents) > PARALLEL_FLOPS { threads } else { 1 };
        match self.hessian {
            Some(_) => {
                ordered_sum(agents, threads, |agent| self.smooth_gap(&iterates[agent]))
                    / agents as f64
            }
            None => self.mean_smooth_gap_from_rows(iterates, threads),
        }
    }

    /// Far from `x*` along a level direction, a product with the Hessian cancels to its rounding. This does not.
    pub(super) fn mean_smooth_gap_from_rows(&self, iterates: &Field, threads: usize) -> f64 {
        let total = if iterates.count() <= SAMPLED_AGENTS {
            self.sum_over_rows(iterates.iter().map(|x| (x, 1.0)).collect(), threads)
        } else {
            self.sampled_smooth_gaps(iterates, threads)
        };
        total / iterates.count() as f64
    }

    /// Systematic sampling in proportion to the squared distance, which the gap nearly follows.
    fn sampled_smooth_gaps(&self, iterates: &Field, threads: usize) -> f64 {
        let size = |x: &[f64]| weighted_square(&self.scales, &difference(x, self.solution()));
        let running: Vec<_> = iterates
            .iter()
            .scan(0.0, |sum, x| Some(*sum + size(x)).inspect(|&next| *sum = next))
            .collect();
        let stride = running[running.len() - 1] / SAMPLED_AGENTS as f64;
        if !stride.is_normal() {
            return stride;
        }
        let drawn = |draw: usize| {
            let x = &iterates[running.partition_point(|&sum| sum < (draw as f64 + 0.5) * stride)];
            (x, stride / size(x))
        };
        self.sum_over_rows((0..SAMPLED_AGENTS).map(drawn).collect(), threads)
    }

    /// The weighted sum of the points' smooth gaps. Many points share each pass over the rows.
    fn sum_over_rows(&self, mut points: Vec<Weighted<'_>>, threads: usize) -> f64 {
        // At the start, all agents are at one point.
        points.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            kept.1 += if is_same { next.1 } else { 0.0 };
            is_same
        });
        let best = self.solution();
        let blocks_in_a_pass = (FLOATS_IN_A_PASS / Block::LANES / best.len()).max(1);
        let one_pass = |points: &[Weighted<'_>]| {
            let steps = Field::from_fn(best.len(), points.len(), |k, j| points[j].0[k] - best[k]);
            let weights: Vec<_> = points.iter().map(|&(_, weight)| weight).collect();
            ordered_sum(self.problem.losses().len(), threads, |agent| {
                dot(&weights, &self.problem.loss(agent).divergences(best, &steps))
            })
        };
        points
            .chunks(MOST_STEPS.min(blocks_in_a_pass * Block::LANES))
            .map(one_pass)
            .sum::<f64>()
            .abs()
    }

    /// Roughly the flops of [`mean_gap`](Self::mean_gap).
    pub(crate) fn gap_flops(&self, agents: usize) -> u64 {
        match &self.hessian {
            Some(hessian) => (agents * hessian.nrows().pow(2)) as u64,
            None => {
                agents.min(SAMPLED_AGENTS).next_multiple_of(Block::LANES) as u64 * self.pass_flops
            }
        }
    }
}

/// Roughly the flops of one point's gap from the rows.
pub(super) fn pass_flops(problem: &Problem) -> u64 {
    /// For the exponential in a row's loss.
    const CURVED_ROW: usize = 40;
    // A gradient takes two products with the rows, and a gap one.
    let products: u64 = problem.losses().map(|loss| loss.flops().gradient / 2).sum();
    let curved_rows = if problem.is_quadratic() { 0 } else { problem.predictions().unwrap_or(0) };
    products + (CURVED_ROW * curved_rows) as u64
}

/// `Σ term(index)`, added in an order that does not depend on the threads.
fn ordered_sum(count: usize, threads: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    let size = count.div_ceil(SUM_PARTS);
    let part = |part: usize| (part * size..count.min((part + 1) * size)).map(&term).sum::<f64>();
    if threads > 1 {
        (0..SUM_PARTS).into_par_iter().map(part).collect::<Vec<_>>().into_iter().sum()
    } else {
        (0..SUM_PARTS).map(part).sum()
    }
}
