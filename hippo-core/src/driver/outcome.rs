//! What a run measures and returns.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::gap::{GapBound, Unbounded};
use crate::linalg::Field;
use crate::reference::Reference;
use crate::support::Costs;

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The solution is right to the tolerance, by the optimum's own scale. The agents agree with it, and their
    /// error is within the tolerance too, or has stopped falling.
    Converged,
    /// The budget of rounds is spent.
    RoundLimit,
    /// The relative loss has stopped changing, and the solution is not right or the agents disagree.
    Stalled,
    /// The iterates grew without bound. The run holds the last finite state.
    Diverged,
    /// The time limit was reached.
    TimeLimit,
    /// The run was asked to stop.
    Interrupted,
    /// On noisy links, the error has stopped falling and goes up and down. A bias or an oscillation can look the same,
    /// so compare with a run without the noise, as the command line does.
    NoiseFloor,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// The measurements after some number of rounds.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// Rounds done: the paper's `t`.
    pub round: u64,
    /// Simulated time: seconds on a [`Fleet`](crate::Fleet), else what the activation scheme counts.
    pub time: f64,
    /// `(mean_i l(x_i) − l(x*)) / (mean_i l(x_i⁰) − l(x*))`; see
    /// [`Reference::gap`](crate::Reference::gap).
    /// If the start is already optimal, the divisor is `|l(x*)|`, or 1 if that is 0.
    pub relative_loss: Option<f64>,
    /// What takes its place in a run with no reference: the larger of `‖θ − prox(θ − D⁻¹Σ∇f_i(θ))‖`
    /// and the root mean square of `‖x_i − θ‖`, over `‖θ‖ + ‖D⁻¹Σ∇f_i(0)‖`. Here `θ` is the
    /// solution, `D` the diagonal of the curvature, and norms are in `D`.
    pub residual: Option<f64>,
    /// The root mean square of `‖x_i − x̄‖`.
    pub consensus_error: f64,
    /// The mean of `‖x_i − x*‖²`, which rates describe. Under an ℓ1 term or a constraint the
    /// relative loss has a first-order part, and may fall half as fast.
    pub squared_distance: Option<f64>,
    /// The round in which the last agent got its first metric, or `None` until it has. It is 0 for a method that needs none.
    #[serde(default = "no_setup")]
    pub setup_rounds: Option<u64>,
    /// What has been spent.
    #[serde(flatten)]
    pub costs: Costs,
    /// The solution's mean loss on held-out rows, if the caller has some.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test_loss: Option<f64>,
    /// The share of them whose class it predicts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test_accuracy: Option<f64>,
    /// The share of their variance that it explains.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test_r2: Option<f64>,
}

/// For a point that was saved without the field.
fn no_setup() -> Option<u64> {
    Some(0)
}

impl Point {
    /// What the tolerance bounds: the relative loss, or else the residual.
    pub fn error(&self) -> f64 {
        self.relative_loss.or(self.residual).unwrap_or(f64::NAN)
    }

    /// Whether every measurement is a finite number.
    pub fn is_finite(&self) -> bool {
        (self.error() + self.consensus_error + self.squared_distance.unwrap_or(0.0)).is_finite()
    }
}

/// What a result says of the reference that its run was measured against.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub struct Standard {
    pub objective: f64,
    pub residual: f64,
    pub gap_bound: Option<f64>,
    pub is_proved: bool,
}

impl From<&Reference> for Standard {
    fn from(reference: &Reference) -> Self {
        Self {
            objective: reference.objective(),
            residual: reference.residual(),
            gap_bound: reference.gap_bound().ok().map(|bound| bound.value),
            is_proved: reference.is_proved(),
        }
    }
}

/// The outcome of a run. Every number in it is finite.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// How it ended.
    pub status: Status,
    /// The last measurement.
    pub last: Point,
    /// The method's answer at that measurement.
    pub solution: Vec<f64>,
    /// A proved bound on how far the solution's objective is above the optimum, or why there is none.
    pub gap_bound: Result<GapBound, Unbounded>,
    /// The central optimum against which it was judged, if any. A run that gets below its reference corrects it.
    #[doc(hidden)]
    pub reference: Option<Standard>,
    /// Every agent's `x_i` at that measurement.
    pub iterates: Field,
    /// Measurements from round 0 to the last: fewer than 3,000, however long the run.
    pub trace: Vec<Point>,
    /// Wall-clock seconds in the rounds alone, without set-up or measurements.
    pub solve_seconds: f64,
}
