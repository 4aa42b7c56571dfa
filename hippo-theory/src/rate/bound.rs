//! The coefficient `η` of each theorem. `papers/proofs.md` derives the proved ones.

use hippo_core::hippo::Protocol;
use serde::Serialize;

use super::Setting;
use crate::obstacle::{NotApplicable, Obstacle, require};

/// A statement of the form `E dist²(v⁺) ≤ (1 − p_min η/(1 + η)) dist²(v)`, for
/// `μ_z = 2μ_θ` and `Δ = εI`, from a state with `λ ∈ ∂g(θ)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Theorem {
    /// The paper's Theorem 1. It lacks a condition on `ε`, and is false without one.
    Printed,
    /// Theorem 1 with that condition, and `η` maximised over `ζ`.
    Corrected,
    /// The theorem for the `paired` protocol, with `η` maximised over `ζ`.
    Paired,
}

/// One of the five expressions whose minimum is `η`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Term {
    /// The expression, with `σ` for `σ^{L_u}_max`.
    pub formula: &'static str,
    /// Its value; infinite, and `null` in JSON, if it imposes nothing.
    pub value: f64,
}

/// What a theorem promises for one choice of parameters.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bound {
    /// The theorem.
    pub theorem: Theorem,
    /// The coefficient `η`.
    pub eta: f64,
    /// `1 − p_min η/(1 + η)`, rounded up.
    pub rate: f64,
    /// `p_min η/(1 + η)`, which keeps its digits when the rate is close to 1.
    pub decay: f64,
    terms: [Term; 5],
    /// The place, from 0, of the smallest term.
    pub binding: usize,
    /// The `μ_θ` at which this holds; `μ_z = 2μ_θ`.
    pub mu_theta: f64,
    /// The `ε` at which this holds.
    pub epsilon: f64,
    /// The proof needs `ε` above this.
    pub least_epsilon: f64,
    /// Whether `ε` meets that condition. Only the printed theorem can lack it.
    pub condition_holds: bool,
}

impl Bound {
    /// The expressions whose minimum is `η`.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }
}

impl Theorem {
    /// The proved theorem that covers a protocol in this setting. With every agent awake, the protocols agree.
    pub fn proved_for(protocol: Protocol, setting: &Setting) -> Result<Self, NotApplicable> {
        match protocol {
            Protocol::Paired => Ok(Self::Paired),
            _ => require(
                setting.p_min == 1.0,
                Obstacle::Parameters,
                "the printed protocol misses the optimum when agents sleep; use ‹protocol = paired›",
            )
            .map(|()| Self::Corrected),
        }
    }

    /// The bound at `μ_θ` and `ε`.
    pub fn bound(
        self,
        setting: &Setting,
        mu_theta: f64,
        epsilon: f64,
    ) -> Result<Bound, NotApplicable> {
        self.check_assumptions(setting)?;
        require(
            mu_theta > 0.0 && epsilon >= 0.0,
            Obstacle::Parameters,
            "the theorem needs μ_θ > 0 and ε ≥ 0",
        )?;
        let least_epsilon = setting.least_epsilon();
        let exact_model = setting.model_error == 0.0 && self != Self::Paired;
        let condition_holds = epsilon > least_epsilon || exact_model;
        require(
            condition_holds || self == Self::Printed,
            Obstacle::Parameters,
            format_args!("the proof needs ε > {least_epsilon:.6e}, but ε = {epsilon}"),
        )?;

        let terms = self.terms(setting, mu_theta, epsilon);
        let binding = (0..terms.len())
            .min_by(|&a, &b| terms[a].value.total_cmp(&terms[b].value))
            .unwrap_or(0);
        let eta = terms[binding].value;
        require(
            eta > 0.0 && terms.iter().all(|term| !term.value.is_nan()),
            Obstacle::Numerics,
            "η is below the range of floating point",
        )?;
        let decay = setting.p_min * eta / (1.0 + eta);
        let rate = (1.0 - decay).next_up().min(1.0);
        Ok(Bound {
            theorem: self,
            eta,
            rate,
            decay,
            terms,
            binding,
            mu_theta,
            epsilon,
            least_epsilon,
            condition_holds,
        })
    }

    pub(super) fn check_assumptions(self, setting: &Setting) -> Result<(), NotApplicable> {
        let constants = setting.constants;
        require(
            setting.has_reliable_links,
            Obstacle::Network,
            "no bound is known under lost or late messages, outages, noise or compression; convergence there is only observed",
        )?;
        require(
            constants.strong_convexity > 0.0,
            Obstacle::Objective,
            "the theorem does not apply, because m_f = 0: some agent's loss is not strongly convex; add a ridge term with ‹l2›",
        )?;
        let smooth_enough = self != Self::Printed || constants.hessian_lipschitz.is_some();
        require(
            smooth_enough,
            Obstacle::Objective,
            "the paper's Assumption 3 fails: this loss has no Lipschitz Hessian",
        )
    }

    fn terms(self, setting: &Setting, mu: f64, epsilon: f64) -> [Term; 5] {
        let (sigma_plus, sigma) = setting.safe_sigmas();
        let c = setting.coercivity();
        let pi = setting.model_error;
        let term = |formula, value| Term { formula, value };
        let half = term("1/2", 0.5);
        let gradients = term(
            "(2/5) μ_θσ⁺/(m_f+M_f)",
            0.4 * mu * sigma_plus
                / (setting.constants.strong_convexity + setting.constants.smoothness),
        );
        let network = term("σ⁺/(5 max{1, σ})", sigma_plus / (5.0 * sigma.max(1.0)));
        let step_cost = 5.0 * (epsilon * epsilon + pi * pi) / (mu * sigma_plus);
        match self {
            Self::Printed => [
                term("2m_fM_f/(m_f+M_f) / (ε + μ_θ(σ+2))", c / (epsilon + mu * (sigma + 2.0))),
                half,
                gradients,
                term("μ_θσ⁺/(5ε)", mu * sigma_plus / (5.0 * epsilon)),
                network,
            ],
            Self::Corrected => {
                let (primal, step) =
                    best_over_zeta(c, epsilon + mu * (sigma + 2.0), epsilon, step_cost, pi);
                [
                    term("(2m_fM_f/(m_f+M_f) − 1/ζ) / (ε + μ_θ(σ+2))", primal),
                    half,
                    gradients,
                    term("μ_θσ⁺(ε − ζΠ²) / (5(ε² + Π²))", step),
                    network,
                ]
            }
            Self::Paired => {
                let weight = epsilon + 2.0 * mu * (1.0 + setting.max_degree as f64);
                let (primal, step) = best_over_zeta(
                    c,
                    weight,
                    epsilon,
                    step_cost + mu * sigma * (5.0 * sigma / sigma_plus + 1.0),
                    pi,
                );
                [
                    term("(2m_fM_f/(m_f+M_f) − 1/ζ) / (ε + 2μ_θ + μ_z d_max)", primal),
                    half,
                    gradients,
                    term("(ε − ζΠ²) / (5(ε² + Π² + σ²μ_θ²)/(μ_θσ⁺) + μ_θσ)", step),
                    term("σ⁺/5", sigma_plus / 5.0),
                ]
            }
        }
    }
}

/// The terms `(c − 1/ζ)/a` and `(ε − ζΠ²)/b` at the `ζ` that maximises the smaller. One
/// rises with `ζ` and the other falls, so they meet at the lower root of `(c − aη)(ε − bη) = Π²`.
fn best_over_zeta(c: f64, a: f64, epsilon: f64, b: f64, pi: f64) -> (f64, f64) {
    if pi == 0.0 {
        return (c / a, if b > 0.0 { epsilon / b } else { f64::INFINITY });
    }
    let first = c / a;
    let second = epsilon / b;
    let coupling = (pi / a) * (pi / b);
    let eta = 2.0 * (first * second - coupling)
        / (first + second + ((first - second).powi(2) + 4.0 * coupling).sqrt());
    (eta, eta)
}
