//! The energy identity and the contraction of the `paired` protocol.

use hippo_core::hippo::{Duals, Protocol, State};
use hippo_core::{End, Field};

use super::lyapunov::Lyapunov;
use super::theorem1::with_eta;
use super::trajectory::{Step, is_moderate};
use super::verdict::{Place, Tally};
use super::{Case, Verdict};
use crate::flows::{Flows, at_ends, end_duals};
use crate::obstacle::{NotApplicable, require_leader};
use crate::rate::Theorem;
use crate::vector::{difference, distance, dot, gradient, magnitude, scaled, square_in, sum};

/// The identity for `V − V⁺` under a full step, for any penalties, damping, losses and holders of `g`.
/// It is checked at each state of a run under the case's own activation, with the penalties then in force.
///
/// The identity's last terms are not negative only if `λ⁺` is a subgradient at `θ⁺`, so that is checked too.
pub fn energy_identity(case: &Case) -> Verdict {
    Verdict::of(|tally| {
        let optimal_y = case.optimal_y();
        follow(case, tally, |tally, case, lyapunov, step| {
            check_proxes(case, tally, lyapunov, step);
            let energy = |state| {
                lyapunov.parts(case, state, &optimal_y).map(|parts| parts.iter().sum::<f64>())
            };
            let (before, after) = (energy(&step.before)?, energy(&step.after)?);
            if let Some(tolerance) = step.rounding.on_energy(before.max(after)) {
                let error = before - after - dissipation(case, lyapunov, step)?;
                tally.at_most(error.abs(), tolerance, Place::at(step.round, "the identity"));
                tally.could_fail_if((before - after).abs(), tolerance);
                tally.steps += 1;
            }
            Ok(())
        })
    })
}

/// `λ⁺ ∈ ∂g(θ⁺)/h` at each of the `h` holders. In any metric, that says that `θ⁺` is the plain prox of
/// `θ⁺ + hλ⁺/w` with the weight `w`.
fn check_proxes(case: &Case, tally: &mut Tally, lyapunov: &Lyapunov, step: &Step) {
    let holders = lyapunov.holders.len();
    let [theta, lambda] = step.after.at_holders(holders);
    for (index, (agent, mu, _)) in lyapunov.holders.iter().enumerate() {
        let weight = magnitude(mu);
        let mut image = sum(&theta[index], &scaled(weight.recip(), &lambda[index]));
        let weights = vec![weight * holders as f64; image.len()];
        case.instance.problem().regulariser().prox(&mut image, &weights);
        tally.at_most(
            weight * distance(&image, &theta[index]),
            step.rounding.force,
            Place::at(step.round, "λ in ∂g(θ)").of(*agent),
        );
    }
}

/// The right-hand side of the identity.
fn dissipation(case: &Case, lyapunov: &Lyapunov, step: &Step) -> Result<f64, NotApplicable> {
    let Step { before, after, .. } = step;
    let optimum = case.reference.solution();
    let y = end_duals(&step.before)?;
    let edges = lyapunov.edges.iter().map(|(end, penalty, compliance)| {
        let dual_sum = sum(&y[end.index], &y[end.opposite]);
        0.5 * (square_in(penalty, &difference(&before.x[end.agent], &before.x[end.neighbour]))
            + square_in(compliance, &dual_sum))
    });
    let agents = case.instance.problem().losses().enumerate().map(|(agent, loss)| {
        let slope =
            difference(&case.modelled_gradient(step, agent, loss), &gradient(loss, optimum));
        square_in(&case.config.damping[agent], &step.moved(agent))
            + 2.0 * dot(&difference(&after.x[agent], optimum), &slope)
    });
    let [theta, lambda] = before.at_holders(lyapunov.holders.len());
    let [next_theta, next_lambda] = after.at_holders(lyapunov.holders.len());
    let holders = lyapunov.holders.iter().enumerate().map(|(index, (_, mu, inverse_mu))| {
        let theta_move = difference(&next_theta[index], &theta[index]);
        let lambda_move = difference(&next_lambda[index], &lambda[index]);
        let theta_offset = difference(&next_theta[index], optimum);
        let lambda_offset = difference(&next_lambda[index], &lyapunov.optimal_lambda);
        square_in(mu, &theta_move)
            + square_in(inverse_mu, &lambda_move)
            + 2.0 * dot(&theta_offset, &lambda_offset)
            + 2.0 * dot(&theta_move, &lambda_move)
    });
    Ok(edges.sum::<f64>() + agents.sum::<f64>() + holders.sum::<f64>())
}

/// `E dist²(v⁺) ≤ (1 − p_min η/(1 + η)) dist²(v)`, with the proved `η`. The distance is to the
/// set of saddle points, in `V` with agent `i`'s part weighted by `1/p_i`.
pub fn contraction(case: &Case) -> Verdict {
    with_eta(case, Theorem::Paired, check_eta)
}

/// The contraction for any `η`. The expectation is exact, because `V` is a sum over agents.
pub fn check_eta(case: &Case, eta: f64) -> Verdict {
    Verdict::of(|tally| {
        require_leader(&case.config)?;
        let graph = case.instance.graph();
        let p = case.instance.probabilities();
        let mut flows = Flows::new(graph, |i, j| p[i] * p[j] / (p[i] + p[j]));
        let decay = case.instance.p_min() * eta / (1.0 + eta);
        tally.note("eta", eta);
        follow(case, tally, |tally, case, lyapunov, step| {
            // The nearest saddle point: average each edge's two copies, then correct the divergence.
            let y = end_duals(&step.before)?;
            let mean = Field::from_fn(graph.edge_count(), y.dimension(), |edge, k| {
                let End { index, agent: i, neighbour: j, opposite, .. } = lyapunov.edges[edge].0;
                (p[j] * y[index][k] - p[i] * y[opposite][k]) / (p[i] + p[j])
            });
            let optimal_y = at_ends(graph, &flows.nearest(&mean, &case.optimal_phi));
            let before = lyapunov.parts(case, &step.before, &optimal_y)?;
            let after = lyapunov.parts(case, &step.after, &optimal_y)?;
            let distance: f64 = before.iter().zip(p).map(|(part, p)| part / p).sum();
            let expected_fall = before.iter().sum::<f64>() - after.iter().sum::<f64>();
            let tolerance = step.rounding.on_energy(distance.max(after.iter().sum()));
            if let Some(tolerance) = tolerance
                .filter(|_| case.leader_is_consistent(&step.before.theta, &step.before.lambda))
            {
                let place = Place::at(step.round, "the expected decrease of the energy");
                tally.falls_by(decay * distance, expected_fall, tolerance, place);
            }
            Ok(())
        })
    })
}

/// Runs `paired` under the case's activation, and shows `visit` the full step from each state, with the
/// case and the `V` of the penalties then in force. It also checks what the expectation rests on: an
/// awake agent takes exactly its part of that step, sleep changes no variable, and a reshaping at most shrinks the duals.
/// While only some agents have a new metric there is no full step, and only the sleepers are checked.
fn follow(
    case: &Case,
    tally: &mut Tally,
    mut visit: impl FnMut(&mut Tally, &Case, &Lyapunov, &Step) -> Result<(), NotApplicable>,
) -> Result<(), NotApplicable> {
    case.require_reliable()?;
    let mut engine = case.launch_reshaping(case.config.clone())?;
    let rounds = (0..case.steps).zip(case.wakings(0));
    let mut case = case.clone();
    let mut lyapunov = Lyapunov::of(&case);
    let mut reshapings = 0.0;
    let mut state = engine.snapshot()?;
    for (round, awake) in rounds {
        let step = engine.is_settled().then(|| case.full_step(Protocol::Paired, round, &state));
        let step = step.transpose()?;
        if step.as_ref().is_some_and(|step| step.rounding.hides_step) || !is_moderate(&state) {
            break;
        }
        step.iter().try_for_each(|step| visit(tally, &case, &lyapunov, step))?;
        engine.advance(&awake)?;
        let before = std::mem::replace(&mut state, engine.snapshot()?);
        let reshaped = case.after_reshaping(&engine);
        let full_step = step.filter(|_| engine.is_settled());
        let may_shrink = reshaped.is_some() && full_step.is_some();
        let step = full_step.unwrap_or_else(|| Step::new(&case, round, before, state.clone()));
        let mut expected = case.masked(&step, &awake)?;
        if may_shrink {
            expected = shrunk_towards(&case, &expected, &state)?;
        }
        let duals = [end_duals(&state)?, end_duals(&expected)?];
        step.rounding.compare(tally, round, [&state, &expected], duals);
        if let Some(reshaped) = reshaped {
            case = reshaped;
            lyapunov = Lyapunov::of(&case);
            reshapings += 1.0;
            tally.note("reshapings", reshapings);
        }
    }
    Ok(())
}

/// `state` with all of its duals multiplied by the one factor from 0 to 1 that brings them nearest to those of `goal`.
fn shrunk_towards(case: &Case, state: &State, goal: &State) -> Result<State, NotApplicable> {
    let holders = case.config.holders(&case.instance).len();
    let [theta, mut lambda] = state.at_holders(holders);
    let [_, goal_lambda] = goal.at_holders(holders);
    let mut y = end_duals(state)?.clone();
    let inner = |a: &Field, b: &Field| a.iter().zip(b.iter()).map(|(a, b)| dot(a, b)).sum::<f64>();
    let along = inner(&y, end_duals(goal)?) + inner(&lambda, &goal_lambda);
    let square = inner(&y, &y) + inner(&lambda, &lambda);
    let factor = if square > 0.0 { (along / square).clamp(0.0, 1.0) } else { 1.0 };
    y.iter_mut().chain(lambda.iter_mut()).flatten().for_each(|dual| *dual *= factor);
    Ok(State::from_parts(state.x.clone(), Duals::Ends(y), [theta, lambda], case.config.leader))
}
