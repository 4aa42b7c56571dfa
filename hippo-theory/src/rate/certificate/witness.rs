//! What a search offers to the checker.

use faer::Mat;

use crate::model::Source;

/// A Lyapunov matrix, and what it is said to prove.
#[derive(Clone)]
pub(crate) struct Witness {
    /// `P`
    pub lyapunov: Mat<f64>,
    /// `δ`
    pub decay: f64,
    pub multipliers: Multipliers,
    /// `c`, with `Σ‖x̃_i‖² ≤ c vᵀPv`.
    pub distance_ratio: f64,
    /// The same for `Σ‖x̂_i‖² + Σ‖θ̂_i‖²`. A file of version 1 has none.
    pub reach_ratio: Option<f64>,
}

/// The weight `τ` of each kind of sector. The prox's is 1, which fixes the scale of `P`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Multipliers {
    /// `a`
    pub memory: f64,
    pub secant: f64,
    pub hessian: f64,
    pub remainder: f64,
}

impl Default for Multipliers {
    /// About the weights that the sectors have in the energy identity.
    fn default() -> Self {
        Self { memory: 0.0, secant: 1.0, hessian: 1.0, remainder: 1.0 }
    }
}

impl Multipliers {
    pub fn of(self, source: Source) -> f64 {
        match source {
            Source::Prox => 1.0,
            Source::Memory => self.memory,
            Source::Secant => self.secant,
            Source::Hessian => self.hessian,
            Source::Remainder => self.remainder,
        }
    }
}
