//! A holder's `μ_θ`: its prox and its product, in each form that it can take.

use std::sync::Arc;

use super::rows::RowSpace;
use crate::linalg::DiagonalPlusGram;
use crate::metric::{LowRank, Metric};
use crate::prox::scaled::active_set::{self, ActiveSet, Quadratic};
use crate::prox::scaled::{FullMetric, KeptFactor, Model, ScaledProx};
use crate::prox::{Prox, Separable};

/// A `μ_θ`. With `h` holders, the prox of `g/h` in `μ_θ` is that of `g` in `hμ_θ`.
pub(super) enum Penalty {
    Diagonal {
        mu: Vec<f64>,
        inverse_mu: Vec<f64>,
        prox_weights: Vec<f64>,
    },
    /// `hμ_θ`
    Full(FullMetric),
    InRows(InRows),
}

/// `μ_θ = βB`, for agents that store `u_i = B x_i` as in a [`RowSpace`].
pub(super) struct InRows {
    beta: f64,
    shape: Arc<DiagonalPlusGram>,
    /// The square roots of the diagonal of `hμ_θ`.
    scales: Vec<f64>,
    terms: Vec<Separable>,
}

/// What one holder keeps from step to step.
pub(super) enum Memory {
    None,
    Full(Box<KeptFactor>),
    InRows(Box<RowsMemory>),
}

pub(super) struct RowsMemory {
    set: ActiveSet,
    /// `Bθ`; or 0 before the first prox, which starts there.
    image: Vec<f64>,
}

/// Scratch space for one holder's update at a time.
pub(super) struct Workspace {
    solver: Solver,
    gap: Vec<f64>,
    slope: Vec<f64>,
    pub flops: u64,
}

enum Solver {
    None,
    Full(ScaledProx),
    InRows(active_set::Workspace),
}

/// One holder's `μ_θ`, with what it takes to compute with it.
pub(super) struct MuTheta<'a> {
    pub regulariser: &'a dyn Prox,
    /// `h`
    pub holders: f64,
    pub penalty: &'a Penalty,
    pub memory: &'a mut Memory,
    pub workspace: &'a mut Workspace,
}

impl Penalty {
    pub fn new(
        mu: &Metric,
        regulariser: &dyn Prox,
        holders: f64,
        dimension: usize,
        rows: Option<&RowSpace>,
    ) -> Self {
        if let (Some(_), Metric::LowRank(LowRank { weight, shape })) = (rows, mu)
            && let Some(terms) = regulariser.separable_terms(dimension)
        {
            let scales = shape.diagonal.iter().map(|it| (holders * weight * it).sqrt()).collect();
            return Self::InRows(InRows { beta: *weight, shape: Arc::clone(shape), scales, terms });
        }
        let is_plain = match mu {
            Metric::Scalar(_) => true,
            Metric::Diagonal(_) => regulariser.takes_unequal_weights(),
            Metric::Spiked { .. } | Metric::Matrix(_) | Metric::LowRank(_) => false,
        };
        if !is_plain {
            return Self::Full(FullMetric::new(mu.dense(dimension) * holders, regulariser));
        }
        let mu = mu.diagonal(dimension);
        Self::Diagonal {
            inverse_mu: mu.iter().map(|mu| mu.recip()).collect(),
            prox_weights: mu.iter().map(|mu| mu * holders).collect(),
            mu,
        }
    }

    pub fn memory(&self) -> Memory {
        match self {
            Self::Diagonal { .. } => Memory::None,
            Self::Full(metric) => Memory::Full(Box::new(KeptFactor::new(metric))),
            Self::InRows(InRows { shape, .. }) => Memory::InRows(Box::new(RowsMemory {
                set: ActiveSet::new(shape.dimension(), shape.rank()),
                image: vec![0.0; shape.dimension()],
            })),
        }
    }
}

impl InRows {
    /// Returns the factor by which `β` has grown.
    pub fn set_beta(&mut self, beta: f64) -> f64 {
        let growth = beta / std::mem::replace(&mut self.beta, beta);
        self.scales.iter_mut().for_each(|scale| *scale *= growth.sqrt());
        growth
    }
}

impl Memory {
    /// Call this when a `μ_θ` of a row space is multiplied by `growth`.
    pub fn scale_metric(&mut self, growth: f64) {
        if let Self::InRows(memory) = self {
            memory.set.scale_hessian(growth);
        }
    }
}

impl Workspace {
    /// For any of these `penalties`.
    pub fn new(penalties: &[Penalty], dimension: usize) -> Self {
        let solver = penalties.iter().find_map(|penalty| match penalty {
            Penalty::Diagonal { .. } => None,
            Penalty::Full(metric) => Some(Solver::Full(ScaledProx::new(metric))),
            Penalty::InRows(_) => Some(Solver::InRows(active_set::Workspace::new(dimension))),
        });
        let vector = vec![0.0; if solver.is_some() { dimension } else { 0 }];
        Self {
            solver: solver.unwrap_or(Solver::None),
            gap: vector.clone(),
            slope: vector,
            flops: 0,
        }
    }
}

impl MuTheta<'_> {
    /// `theta = argmin g(θ)/h + ½‖θ − x − μ_θ⁻¹λ‖²_{μ_θ}`, from the last `θ`.
    #[inline]
    pub fn prox(&mut self, x: &[f64], lambda: &[f64], theta: &mut [f64]) {
        let Self { regulariser, holders, .. } = *self;
        let Workspace { solver, gap, slope, flops } = self.workspace;
        match (self.penalty, &mut *self.memory, solver) {
            (Penalty::Diagonal { inverse_mu, prox_weights, .. }, ..) => {
                for k in 0..theta.len() {
                    theta[k] = x[k] + lambda[k] * inverse_mu[k];
                }
                regulariser.prox(theta, prox_weights);
            }
            (Penalty::Full(metric), Memory::Full(factor), Solver::Full(solver)) => {
                // About the last θ, the quadratic has the slope h(μ_θ(θ − x) − λ).
                for k in 0..theta.len() {
                    gap[k] = theta[k] - x[k];
                    slope[k] = -holders * lambda[k];
                }
                metric.add_product(gap, slope);
                let model = Model { regulariser, metric, centre: theta, slope };
                let (next, solver_flops) = solver.minimise(model, factor);
                theta.copy_from_slice(next);
                *flops += solver_flops + product_flops(theta.len());
            }
            (Penalty::InRows(penalty), Memory::InRows(memory), Solver::InRows(work)) => {
                let RowsMemory { set, image } = &mut **memory;
                if !set.has_started() {
                    // The minimiser is the same from any start, and a dense one would need a full factor.
                    theta.fill(0.0);
                }
                let mut model = RowsModel {
                    penalty,
                    holders,
                    u: x,
                    lambda,
                    image,
                    is_image_current: true,
                    inner: &mut gap[..penalty.shape.rank()],
                };
                *flops += set.minimise(&mut model, &penalty.terms, theta, work);
            }
            _ => unreachable!("a μ_θ comes with a memory and a solver of its own kind"),
        }
    }

    /// `out = μ_θ(x − θ)`, for the `θ` of the last prox.
    #[inline]
    pub fn times_difference(&mut self, x: &[f64], theta: &[f64], out: &mut [f64]) {
        match (self.penalty, &*self.memory) {
            (Penalty::Diagonal { mu, .. }, _) => {
                for k in 0..theta.len() {
                    out[k] = mu[k] * (x[k] - theta[k]);
                }
            }
            (Penalty::Full(metric), _) => {
                let Workspace { gap, flops, .. } = self.workspace;
                for k in 0..theta.len() {
                    gap[k] = (x[k] - theta[k]) / self.holders;
                }
                out.fill(0.0);
                metric.add_product(gap, out);
                *flops += product_flops(theta.len());
            }
            (Penalty::InRows(InRows { beta, .. }), Memory::InRows(memory)) => {
                for ((out, u), image) in out.iter_mut().zip(x).zip(&memory.image) {
                    *out = beta * (u - image);
                }
            }
            (Penalty::InRows(_), _) => unreachable!("it comes with a memory of its own kind"),
        }
    }
}

fn product_flops(dimension: usize) -> u64 {
    2 * (dimension as u64).pow(2)
}

/// The quadratic of the prox, whose gradient is `h(β(Bθ − u) − λ)`.
struct RowsModel<'a> {
    penalty: &'a InRows,
    holders: f64,
    u: &'a [f64],
    lambda: &'a [f64],
    /// `Bθ`, which the first gradient takes from the last prox.
    image: &'a mut [f64],
    is_image_current: bool,
    inner: &'a mut [f64],
}

impl Quadratic for RowsModel<'_> {
    fn entry(&self, j: usize, k: usize) -> f64 {
        self.holders * self.penalty.beta * self.penalty.shape.entry(j, k)
    }

    fn scales(&self) -> &[f64] {
        &self.penalty.scales
    }

    fn write_gradient(&mut self, theta: &[f64], out: &mut [f64]) -> u64 {
        let InRows { beta, shape, .. } = self.penalty;
        let flops = match std::mem::take(&mut self.is_image_current) {
            true => 0,
            false => shape.write_product(theta, self.image, self.inner),
        };
        let terms = self.image.iter().zip(self.u).zip(self.lambda);
        for (out, ((image, u), lambda)) in out.iter_mut().zip(terms) {
            *out = self.holders * (beta * (image - u) - lambda);
        }
        flops
    }

    fn entry_flops(&self) -> u64 {
        2 * self.penalty.shape.rank() as u64
    }
}
