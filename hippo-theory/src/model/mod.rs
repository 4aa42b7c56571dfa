//! A round of `paired`, or of a traced method, as matrices, from which the certified and the exact rates follow.
//!
//! The state `v` is an offset from a saddle point. What is not linear in a step, such as the prox, is an
//! *input* `w`, of which only a [`Sector`] inequality is known. With `ξ = (v, w)`, a round is
//! `v′ = v + Σ D_i ξ` over the parts `i` that happen.

mod activation;
pub(crate) mod ball;
mod iteration;
mod layout;
pub(crate) mod linear;
mod offset;
mod rows;
mod scheme;
mod step;

use faer::Mat;
use serde::{Deserialize, Serialize};

pub(crate) use activation::{pair_probabilities, wakings};
pub(crate) use ball::Ball;
pub(crate) use iteration::{Coordinate, Curvature, Face, Iteration, Neighbourhood, Regulariser};
pub(crate) use layout::{Block, Layout};
pub(crate) use offset::{Offsets, Saddle};
pub(crate) use rows::Rows;
pub(crate) use scheme::Scheme;

use crate::obstacle::NotApplicable;
use crate::vector::invert;

/// Where a sector comes from. All but the memory come with an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Source {
    /// A holder's new `θ`.
    Prox,
    /// `g` is a function, so `θ̃⁺ᵀ(λ̃⁺ − memory)` is at least the rise of a Bregman distance.
    Memory,
    /// The unknown part of `∇f_i(x_i) − ∇f_i(x*)`.
    Secant,
    /// The unknown part of `J_i δx_i`.
    Hessian,
    /// What a loss that is nearly a quadratic adds to the step on that quadratic.
    Remainder,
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

/// What one group of agents does when it wakes, or one message when it arrives.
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

/// What the search and the checker must know of a state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sizes {
    /// The coordinates of `v`, and of each of its blocks and inputs.
    pub order: usize,
    pub width: usize,
    /// If all parts are as likely, the mean step reads only this many coordinates.
    pub core: usize,
    /// The agent that has the memory, if there is one.
    pub leader: usize,
}

impl From<Layout> for Sizes {
    fn from(layout: Layout) -> Self {
        let core = if layout.lags == 0 { layout.core() } else { layout.order() };
        Self { order: layout.order(), width: layout.width, core, leader: layout.leader }
    }
}

/// An iteration, with every rounding in its matrices bounded.
#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub sizes: Sizes,
    pub parts: Vec<Part>,
    /// The probability that two parts both happen. Its diagonal has each part's own.
    pub together: Mat<f64>,
    /// Roughly each block's weight in the energy of Theorem 2, which gives the state its natural scale.
    pub weights: Vec<Mat<f64>>,
}

impl Model {
    /// That of an `iteration`, in the basis of its `scheme`. The agents' parts come first.
    pub fn of(iteration: &Iteration, scheme: &Scheme) -> Result<Self, NotApplicable> {
        let layout = scheme.layout;
        let agents = Vec::from_iter(0..layout.agents);
        let group_size = if iteration.is_random() { 1 } else { layout.agents };
        let (mut steps, mut arrivals) = (Vec::new(), Vec::new());
        let mut inputs = 0;
        for group in agents.chunks(group_size) {
            let (step, messages) = step::Builder::parts((iteration, scheme), group, inputs)
                .ok_or_else(scheme::singular)?;
            inputs += step.1.sectors.iter().filter(|sector| sector.has_input()).count();
            steps.push(step);
            arrivals.extend(messages);
        }
        let (events, parts): (Vec<_>, Vec<_>) = steps.into_iter().chain(arrivals).unzip();
        let chance = |i: usize, j: usize| iteration.chance(events[i], events[j]);
        Ok(Self {
            sizes: layout.into(),
            together: Mat::from_fn(parts.len(), parts.len(), chance),
            parts,
            weights: layout.blocks().map(|block| weight(scheme, block)).collect(),
        })
    }

    /// The same when the inputs are `w = gain · v`. Each input may depend only on what its own part reads. The result is in plain floating point.
    pub fn closed(&self, gain: &Mat<f64>) -> Self {
        let order = self.order();
        let close = |part: &Part| {
            let (columns, inputs) =
                part.columns.split_at(part.columns.partition_point(|&it| it < order));
            let inputs = Vec::from_iter(inputs.iter().map(|input| input - order));
            let (own, fed) = part.change.centre.split_at_col(columns.len());
            let change = Ball::exact(own + fed * ball::select(gain, &inputs, columns));
            Part { rows: part.rows.clone(), columns: columns.to_vec(), change, sectors: Vec::new() }
        };
        Self {
            sizes: self.sizes,
            parts: self.parts.iter().map(close).collect(),
            together: self.together.clone(),
            weights: self.weights.clone(),
        }
    }

    /// The coordinates of `v`.
    pub fn order(&self) -> usize {
        self.sizes.order
    }

    /// The coordinates of `w`.
    pub fn inputs(&self) -> usize {
        self.input_sectors().count() * self.sizes.width
    }

    /// `p_l`
    pub fn leader_probability(&self) -> f64 {
        let part = if self.parts.len() == 1 { 0 } else { self.sizes.leader };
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

fn weight(scheme: &Scheme, block: Block) -> Mat<f64> {
    let mu_theta = &scheme.mu_theta.centre;
    match block {
        Block::X(agent) => scheme.fixed_part(agent).centre,
        Block::Theta(_) | Block::Input(_) => mu_theta.clone(),
        Block::Lambda | Block::Memory => invert(mu_theta) / scheme.layout.holders().len() as f64,
        Block::Phi(agent) => {
            invert(&(scheme.fixed_part(agent).centre - &scheme.damping[agent].centre))
        }
        Block::EdgeSum(edge) => invert(&scheme.penalties[edge].centre) * 0.5,
        Block::Lag(end) => invert(&scheme.penalties[end / 2].centre) * 0.5,
    }
}
