//! From a proved decay to the numbers that a certificate claims. This is Theorem 21 of `papers/tails.md`.

use faer::Mat;
use hippo_core::Driver;
use hippo_core::unstable::{Countdown, Goal, Spacing};

use super::flaw::{Flaw, demand};
use super::{Coverage, Premises, region};
use crate::model::{Ball, Scheme};
use crate::rate::rounds_to;

/// A goal is met with this part of what it allows. The rest is for the rounding in a run's measurements.
const PART_OF_GOAL: f64 = 0.5;
/// If an agent is expected to wake at most this part of `W` times, it does so `W` times with a probability of at
/// most `CHERNOFF_BASE^W`. That base exceeds `0.6 e^0.4`.
const EXPECTED_PART: f64 = 0.6;
const CHERNOFF_BASE: f64 = 0.9;

/// What is to be proved.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Aim {
    pub tolerance: f64,
    /// It counts only if the run is random.
    pub probability: f64,
}

impl Default for Aim {
    fn default() -> Self {
        Self { tolerance: Driver::DEFAULT_TOL, probability: 0.95 }
    }
}

/// Each is at most this times `(1 − decay)ᵗ` in expectation, `t` rounds after the start.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub decay: f64,
    /// `Σ‖x_i − x*‖²`
    pub distance: f64,
    /// In the scheme's basis, the squared offset of `θ` and the mean one of the `x_i`. A Lyapunov matrix bounds the sum of all.
    pub reach: f64,
}

pub(super) struct Conclusion {
    pub constant: f64,
    pub until_round: Option<u64>,
    pub probability: f64,
    /// Or why there are none.
    pub rounds_to_converge: Result<u64, String>,
}

impl Conclusion {
    pub fn of(
        premises: &Premises,
        scheme: &Scheme,
        bounds: Bounds,
        aim: Aim,
    ) -> Result<Self, Flaw> {
        let Bounds { decay, distance, reach } = bounds;
        let first = premises.first_round();
        let is_random = premises.iteration.is_random();
        let probability = if is_random { aim.probability } else { 1.0 };
        demand(!is_random || (0.0..1.0).contains(&probability), Flaw::Claim("probability".into()))?;
        // Half of the risk is that the next reshaping comes early.
        let shares = if premises.next_reshaping.is_some() { 2.0 } else { 1.0 };
        let risk = if is_random { (1.0 - probability) / shares } else { 1.0 };

        let reach = reach / risk;
        region::check(premises, scheme, reach, decay)?;
        let until_round = premises.next_reshaping.map(|countdown| {
            let p = premises.iteration.probability(countdown.agent);
            first.saturating_add(rounds_before(countdown, p, risk))
        });
        let rounds_to_converge = match &premises.goal {
            None => Err("there is no run".into()),
            Some(goal) => rounds_to_goal(goal, scheme, aim.tolerance, Bounds { reach, ..bounds })
                .map(|rounds| first_check(first.saturating_add(rounds), goal.spacing)),
        };
        let rounds_to_converge = rounds_to_converge.and_then(|rounds| match until_round {
            Some(until) if until < rounds => Err(format!(
                "the penalties may change in round {until}, before the bound meets the tolerance"
            )),
            _ => Ok(rounds),
        });
        // A tail's bound holds on the event that the run stays near, and not in expectation.
        let distance =
            if premises.coverage() == Coverage::Tail { distance / risk } else { distance };
        Ok(Self {
            constant: distance * gain(decay, first),
            until_round,
            probability,
            rounds_to_converge,
        })
    }
}

/// An upper bound on `(1 − decay)⁻ʳᵒᵘⁿᵈˢ`.
pub(super) fn gain(decay: f64, rounds: u64) -> f64 {
    /// Far above the rounding of a logarithm and an exponential, relative to the exponent.
    const MARGIN: f64 = 1e-12;
    let exponent = -(rounds as f64) * (-decay).ln_1p();
    (exponent + MARGIN * (exponent + 1.0)).exp()
}

/// The rounds that pass, but for this `risk`, before an agent that wakes with probability `p` ends a countdown.
fn rounds_before(Countdown { wakings, .. }: Countdown, p: f64, risk: f64) -> u64 {
    let is_unlikely = CHERNOFF_BASE.powf(wakings as f64) <= risk;
    if is_unlikely { wakings.max((EXPECTED_PART * wakings as f64 / p) as u64) } else { wakings }
}

/// The first measurement in or after a `round`, at the latest.
fn first_check(round: u64, Spacing { least, share }: Spacing) -> u64 {
    let gap = |last: u64| share.map_or(least, |share| least.max(last / share));
    round.checked_sub(1).map_or(0, |last| last.saturating_add(gap(last)))
}

/// The rounds from the start until the test of `converged` is met for good.
fn rounds_to_goal(
    goal: &Goal,
    scheme: &Scheme,
    tolerance: f64,
    bounds: Bounds,
) -> Result<u64, String> {
    let gap = PART_OF_GOAL * tolerance * goal.gap_scale;
    if gap.is_nan() || gap <= goal.rounding.max(0.0) {
        return Err("at this tolerance it is rounding that ends the run, and the proof is about exact arithmetic".into());
    }
    let d = goal.slopes.len();
    let basis = match scheme.layout.width == d {
        true => scheme.basis.clone(),
        false => Ball::identity(d).times(scheme.basis.centre[(0, 0)]),
    };
    let largest = |entry: &dyn Fn(usize, usize) -> f64| {
        let matrix = Ball::exact(Mat::from_fn(d, d, entry));
        (&basis.transpose() * &(&matrix * &basis)).largest_eigenvalue()
    };
    let curvature = largest(&|j, k| goal.curvature[j][k]);
    let weight = largest(&|j, k| if j == k { goal.weights[k] } else { 0.0 });
    let slope: f64 =
        basis.row_lengths().iter().zip(&goal.slopes).map(|(row, slope)| row * slope).sum();

    // The root of ½ curvature · s² + slope · s = gap.
    let for_gap = 2.0 * gap / (slope + (slope * slope + 2.0 * curvature * gap).sqrt());
    let for_agreement = PART_OF_GOAL * tolerance * goal.agreement_scale / (4.0 * weight);
    let reach = for_gap.powi(2).min(for_agreement);
    let rounds = rounds_to(reach / bounds.reach, bounds.decay)
        .filter(|_| for_gap > 0.0 && for_agreement > 0.0);
    rounds.map(|rounds| rounds as u64).ok_or_else(|| "the bound overflows".into())
}
