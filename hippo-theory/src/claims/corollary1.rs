//! Corollary 1: under random activation the iterates converge linearly, in expectation.
//!
//! Both forms are false, because `Σφ_i` drifts from 0 and the agents settle where
//! `Σ∇f_i + λ = −Σφ_i`. One run that settles there is a counterexample, since the wakings
//! that led to it have positive probability.

use hippo_core::activation::Awake;
use hippo_core::hippo::{Duals, Protocol, State};
use statrs::statistics::Statistics;

use super::iteration::Checked;
use super::rounding::Rounding;
use super::trajectory::is_moderate;
use super::verdict::{Place, Tally};
use super::{Case, Iteration, Verdict};
use crate::literal::{Agents, sum_operator};
use crate::obstacle::{NotApplicable, Obstacle, require, require_leader};
use crate::rate::Theorem;
use crate::statistics::half_width;
use crate::vector::{add_scaled, distance, gradient, mask, norm, scaled, sum};

const RUNS: u64 = 2;
/// A run has converged at this relative loss.
const CONVERGED: f64 = 1e-10;
/// The first look at a run comes after this many wakings of the sleepiest agent.
const FIRST_CHECK_WAKINGS: f64 = 20.0;
/// A drift has settled once it moves by less than this part of itself.
const SETTLED: f64 = 1e-3;

/// For Algorithm 1 as printed.
pub fn printed(case: &Case) -> Verdict {
    Verdict::of(|tally| check(case, tally, || case.launch(Protocol::Printed)))
}

/// For the operator form `v⁺ = v + Ω(Tv − v)`, whose `φ_i` reads the would-be updates of
/// sleeping neighbours.
pub fn operator_form(case: &Case) -> Verdict {
    Verdict::of(|tally| {
        let agents = Agents::new(&case.instance, &case.config)?;
        let start = State { duals: Duals::Sums(case.phi(&case.start)), ..case.start.clone() };
        check(case, tally, || {
            Ok(Checked {
                iteration: Box::new(Masked { agents: &agents, v: start.clone(), round: 0 }),
                instance: &case.instance,
            })
        })
    })
}

fn check<'a>(
    case: &Case,
    tally: &mut Tally,
    launch: impl Fn() -> hippo_core::Result<Checked<'a>>,
) -> Result<(), NotApplicable> {
    require_leader(&case.config)?;
    case.require_reliable()?;
    require(
        !case.instance.is_synchronous(),
        Obstacle::Network,
        "with every agent awake this is Theorem 1; try ‹activation = fraction:0.5›",
    )?;
    case.bound(Theorem::Printed)?;
    let mut drifts = Vec::new();
    let mut losses = Vec::new();
    for run in 0..RUNS {
        let Some((round, limit)) = settle(case, run, launch()?)? else { break };
        tally.steps += round;
        if !is_moderate(&limit) {
            tally.at_most(f64::INFINITY, 0.0, Place::at(round, "the iterates, which diverge"));
            break;
        }
        let drift = norm(&drift(case, &limit));
        drifts.push(drift);
        losses.push(relative_loss(case, &limit));
        tally.could_fail = true;
        tally.at_most(
            drift,
            rounding_drift(case, &limit, round),
            Place::at(round, "Σφ at the limit"),
        );
    }
    require(
        tally.steps > 0,
        Obstacle::Size,
        format_args!(
            "undecided: after {} rounds the run had neither converged nor clearly settled elsewhere",
            case.rounds_for_a_limit()
        ),
    )?;
    tally.note("runs", drifts.len() as f64);
    tally.note("mean_dual_drift", drifts.mean());
    tally.note("mean_limit_relative_loss", (&losses).mean());
    tally.note("its_95_percent_half_width", half_width(&losses, 0.95));
    Ok(())
}

/// Runs until it diverges, or until over the last third of the run the drift has stopped changing and
/// accounts for all of the remaining gradient. A drift within rounding says nothing, unless the run has converged.
fn settle(
    case: &Case,
    run: u64,
    mut iteration: Checked<'_>,
) -> hippo_core::Result<Option<(u64, State)>> {
    let mut earlier = drift(case, &case.start);
    let mut checkpoint = (FIRST_CHECK_WAKINGS / case.instance.p_min()) as u64;
    for (round, awake) in (1..=case.rounds_for_a_limit()).zip(case.wakings(run)) {
        iteration.advance(&awake)?;
        if round == checkpoint {
            let state = iteration.snapshot()?;
            let now = drift(case, &state);
            let mut imbalance = sum(&now, &state.lambda);
            case.instance
                .problem()
                .losses()
                .for_each(|loss| add_scaled(&mut imbalance, 1.0, &gradient(loss, &state.theta)));
            let rounding = rounding_drift(case, &state, round);
            let allowed = SETTLED * norm(&now) + rounding;
            let is_level = distance(&now, &earlier) <= allowed && norm(&imbalance) <= allowed;
            let is_clear = norm(&now) > rounding || relative_loss(case, &state) <= CONVERGED;
            if !is_moderate(&state) || (is_level && is_clear) {
                return Ok(Some((round, state)));
            }
            earlier = now;
            checkpoint = checkpoint + checkpoint / 2;
        }
    }
    Ok(None)
}

fn relative_loss(case: &Case, state: &State) -> f64 {
    case.reference.mean_gap(&state.x) / case.reference.mean_gap(&case.start.x)
}

/// `Σφ_i`
fn drift(case: &Case, state: &State) -> Vec<f64> {
    scaled(case.instance.agents() as f64, &case.phi(state).mean())
}

/// The drift that rounding alone could cause.
fn rounding_drift(case: &Case, state: &State, rounds: u64) -> f64 {
    Rounding::of(case, state, state).force * rounds as f64 * case.instance.agents() as f64
}

struct Masked<'a> {
    agents: &'a Agents<'a>,
    v: State,
    round: u64,
}

impl Iteration for Masked<'_> {
    fn advance(&mut self, awake: &Awake) -> hippo_core::Result<()> {
        let next = sum_operator(self.agents, self.round, &self.v);
        let is_awake = |agent| awake.contains(agent);
        self.v.x = mask(&self.v.x, &next.x, is_awake);
        self.v.duals = Duals::Sums(mask(self.v.duals.vectors(), next.duals.vectors(), is_awake));
        if awake.contains(self.agents.leader()) {
            self.v.theta = next.theta;
            self.v.lambda = next.lambda;
        }
        self.round += 1;
        Ok(())
    }

    fn snapshot(&self) -> State {
        self.v.clone()
    }
}
