//! Remark 2, a conjecture: with `Δ = 0` for Newton agents, more of them is faster.

use hippo_core::hippo::{Config, NewtonPolicy, Protocol, StepKind};
use hippo_core::{Hippo, Metric};

use super::verdict::Place;
use super::{Case, Verdict};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::{Exact, Observed, Sampling};

/// The absolute error of an exact decay.
const DECAY_ROUNDING: f64 = 1e-9;
/// The runs behind each observed rate. A wide interval leaves the claim undecided, never violated.
const SAMPLED_RUNS: u64 = 6;

const SHARES: [(f64, &str); 5] = [
    (0.0, "decay_at_0_percent"),
    (0.25, "decay_at_25_percent"),
    (0.5, "decay_at_50_percent"),
    (0.75, "decay_at_75_percent"),
    (1.0, "decay_at_100_percent"),
];

/// The chance that sampling reports a counterexample that is none, if its estimates are normal.
const FALSE_ALARM: f64 = 1e-3;

/// Compares the decay, `1 − rate`, of nested Newton sets under `paired`, with the case's
/// penalties. Gradient agents keep the case's `Δ_i`. Rates are exact for small
/// instances, and otherwise fitted, with a false-alarm rate of 0.1%.
pub fn check(case: &Case) -> Verdict {
    Verdict::of(|tally| {
        case.require_reliable()?;
        require(
            case.setting.constants.strong_convexity > 0.0,
            Obstacle::Objective,
            "Remark 2 needs strongly convex losses (m_f > 0); add a ridge term with ‹l2›",
        )?;
        let agents = case.instance.agents();
        let mut assured = f64::NEG_INFINITY;
        let mut are_resolved = true;
        for (share, name) in SHARES {
            let mut config = case.config.clone();
            config.protocol = Protocol::Paired;
            config.newton = NewtonPolicy::share(agents, share, case.instance.seed())?;
            for agent in
                (0..agents).filter(|&agent| config.newton.kind(agent, 0) == StepKind::Newton)
            {
                config.damping[agent] = Metric::Scalar(0.0);
            }
            let (decay, (low, high)) = decay(case, &config)?;
            require(
                share > 0.0 || high > 0.0,
                Obstacle::Parameters,
                "gradient steps diverge with this ε, so there is nothing to compare",
            )?;
            if share > 0.0 {
                tally.at_most(assured, high, Place { round: None, agent: None, quantity: name });
            }
            assured = assured.max(low);
            are_resolved &= high - low < decay.abs();
            tally.note(name, decay);
            tally.steps += 1;
        }
        tally.could_fail = are_resolved;
        require(
            are_resolved || tally.is_violated(),
            Obstacle::Numerics,
            "undecided: some of the rates are too uncertain to be put in order",
        )
    })
}

/// The decay, and an interval around it.
fn decay(case: &Case, config: &Config) -> Result<(f64, (f64, f64)), NotApplicable> {
    if let Some(Exact { decay, .. }) = case.quick_exact(config) {
        let error = Case::EXACT_ERROR * decay.abs() + DECAY_ROUNDING;
        return Ok((decay, (decay - error, decay + error)));
    }
    let confidence = 1.0 - FALSE_ALARM / SHARES.len() as f64;
    let sampling = Sampling::default()
        .with_runs(SAMPLED_RUNS)
        .with_rounds(case.rounds_for_a_limit() / 4)
        .with_confidence(confidence);
    let observed = Observed::of(&case.instance, &case.reference, sampling, |instance| {
        Hippo::new(instance, config)
    })?;
    Ok((observed.decay, (1.0 - observed.interval[1], 1.0 - observed.interval[0])))
}
