//! A round of `paired` as matrices, from which the certified and the exact rates follow.
//!
//! The state `v` is an offset from a saddle point. What is not linear in a step, such as the prox, is an
//! *input* `w`, of which only a [`Sector`] inequality is known. With `ξ = (v, w)`, a round is
//! `v′ = v + Σ D_i ξ` over the parts `i` that wake.

mod activation;
pub(crate) mod ball;
mod layout;
mod offset;
mod scheme;
mod step;

use faer::Mat;
use hippo_core::unstable::decompose;
use serde::Serialize;

pub(crate) use activation::{ActivationMoments, wakings};
pub(crate) use ball::Ball;
pub(crate) use layout::{Block, Layout};
pub(crate) use offset::Saddle;
pub(crate) use scheme::{Curvature, Scheme};

use crate::obstacle::{NotApplicable, Obstacle};
use crate::vector::invert;

/// Where a sector comes from. All but the memory come with an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Source {
    /// The leader's new `θ`.
    Prox,
    /// `g` is a function, so `θ̃⁺ᵀ(λ̃⁺ − memory)` is at least the rise of a Bregman distance.
    Memory,
    /// The unknown part of `∇f_i(x_i) − ∇f_i(x*)`.
    Secant,
    /// The unknown part of `J_i δx_i`.
    Hessian,
}

/// The product `(left ξ)ᵀ(right ξ)`, which is not negative; the memory's is so only summed over time.
#[derive(Debug, Clone)]
pub(crate) struct Sector {
    pub source: Source,
    pub left: Ball,
    pub right: Ball,
}

impl Sector {
    fn has_input(&self) -> bool {
        self.source != Source::Memory
    }
}

/// What one group of agents does when it wakes.
#[derive(Debug, Clone)]
pub(crate) struct Part {
    /// The coordinates of `v` that it changes.
    pub rows: Vec<usize>,
    /// The coordinates of `ξ` that it reads.
    pub columns: Vec<usize>,
    /// `D_i`, on those rows and columns.
    pub change: Ball,
    /// In the order of the inputs, and on the same columns.
    pub sectors: Vec<Sector>,
}

/// An iteration, with every rounding in its matrices bounded.
#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub layout: Layout,
    /// `T`, with `x̃ = T x̂` for primal blocks and `ŷ = Tᵀỹ` for dual ones. It evens out the features.
    pub basis: Mat<f64>,
    pub inverse_basis: Mat<f64>,
    pub parts: Vec<Part>,
    /// The probability that two parts both wake. Its diagonal has each part's own.
    pub together: Mat<f64>,
    /// Roughly each block's weight in the energy of Theorem 2, which gives the state its natural scale.
    pub weights: Vec<Mat<f64>>,
}

impl Model {
    pub fn of(scheme: Scheme) -> Result<Self, NotApplicable> {
        let singular = || {
            Obstacle::Numerics.because(
                "an agent's system is singular to rounding; try ‹standardize = true›, or a ridge term with ‹l2›",
            )
        };
        let basis = whitening(&scheme.typical_stiffness()).ok_or_else(singular)?;
        let scheme = scheme.in_basis(&basis);
        let mut parts = Vec::new();
        let mut inputs = 0;
        for agents in &scheme.wakings.groups {
            let part = step::Builder::part(&scheme, agents, inputs).ok_or_else(singular)?;
            inputs += part.sectors.iter().filter(|sector| sector.has_input()).count();
            parts.push(part);
        }
        Ok(Self {
            layout: scheme.layout,
            inverse_basis: invert(&basis),
            basis,
            parts,
            weights: scheme.layout.blocks().map(|block| weight(&scheme, block)).collect(),
            together: scheme.wakings.together,
        })
    }

    /// The coordinates of `v`.
    pub fn order(&self) -> usize {
        self.layout.order()
    }

    /// The coordinates of `w`.
    pub fn inputs(&self) -> usize {
        self.input_sectors().count() * self.layout.width
    }

    /// `p_l`
    pub fn leader_probability(&self) -> f64 {
        let part = if self.parts.len() == 1 { 0 } else { self.layout.leader };
        self.together[(part, part)]
    }

    /// Whether some sector comes from this `source`.
    pub fn has(&self, source: Source) -> bool {
        self.sectors().any(|(sector, _)| sector.source == source)
    }

    /// The sector of each input.
    pub fn input_sectors(&self) -> impl Iterator<Item = (&Sector, &[usize])> {
        self.sectors().filter(|(sector, _)| sector.has_input())
    }

    /// Each sector, with the coordinates of `ξ` that it reads.
    pub fn sectors(&self) -> impl Iterator<Item = (&Sector, &[usize])> {
        self.parts
            .iter()
            .flat_map(|part| part.sectors.iter().map(|sector| (sector, &part.columns[..])))
    }
}

/// A triangular `T` for which `TᵀAT` is about `I`. For one coordinate it is a power of 2.
fn whitening(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let order = matrix.nrows();
    let scale = |k: usize| (-0.5 * matrix[(k, k)].log2()).round().exp2();
    let scales = Mat::from_fn(order, order, |j, k| if j == k { scale(k) } else { 0.0 });
    let mut basis = Mat::identity(order, order);
    if order > 1 {
        let factor = decompose::cholesky((&scales * matrix * &scales).as_ref())?;
        factor.L().transpose().solve_upper_triangular_in_place(&mut basis);
    }
    let basis = scales * basis;
    (basis.is_all_finite() && (0..order).all(|k| basis[(k, k)] > 0.0)).then_some(basis)
}

fn weight(scheme: &Scheme, block: Block) -> Mat<f64> {
    let mu_theta = &scheme.mu_theta.centre;
    let width = scheme.layout.width;
    let stiffness = |agent: usize| {
        let own = scheme.links[agent].iter().map(|&(_, edge)| &scheme.penalties[edge].centre);
        own.fold(Mat::zeros(width, width), |total, penalty| total + penalty)
    };
    match block {
        Block::X(agent) if agent == scheme.layout.leader => {
            stiffness(agent) + &scheme.damping[agent].centre + mu_theta
        }
        Block::X(agent) => stiffness(agent) + &scheme.damping[agent].centre,
        Block::Theta | Block::Input(_) => mu_theta.clone(),
        Block::Lambda | Block::Memory => invert(mu_theta),
        Block::Phi(agent) => invert(&stiffness(agent)),
        Block::EdgeSum(edge) => invert(&scheme.penalties[edge].centre) * 0.5,
    }
}
