//! Checks that a traced model takes the method's real steps, on the real problem.

use faer::Mat;
use hippo_core::unstable::stop_if_cancelled;
use hippo_core::{Instance, Method};

use super::specimen::Build;
use crate::model::linear::{Call, Linear};
use crate::model::wakings;
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::certificate::Subject;

/// It follows the run for as many steps as this work pays for, within these limits.
const FLOPS: f64 = 2e9;
const STEPS: [usize; 2] = [10, 2000];
/// The `x_i` may differ by this part of the largest that they have been.
const TOLERANCE: f64 = 1e-7;
/// A twin of the model gets answers that are off by this part. Once it has drifted by the second, rounding decides the run.
const JITTER: f64 = 1e-13;
const DRIFT: f64 = 1e-9;

pub(super) fn confirm(
    subject: &Subject,
    instance: &Instance,
    build: &Build<'_>,
) -> Result<(), NotApplicable> {
    let Subject { method, first_round, rounds_per_step, .. } = subject;
    let mut real = build(instance)?;
    let mut wakings = wakings(instance, instance.seed());
    let mut play = |real: &mut dyn Method, rounds: u64| {
        wakings
            .by_ref()
            .take(rounds as usize)
            .try_fold(None, |_, awake| real.round(&awake).map(|()| Some(awake)))
    };
    play(&mut real, *first_round)?;
    let [mut exact, mut jittered] = [0.0, JITTER].map(|jitter| oracle(method, instance, jitter));
    let mut state = method.first_state(instance.dimension(), &mut exact);
    let mut twin = method.first_state(instance.dimension(), &mut jittered);
    let mut size = 0.0;
    for step in 0..steps(method, instance) {
        stop_if_cancelled();
        let x = &*method.points * &state;
        size = x.norm_max().max(size);
        if !x.is_all_finite() || (&x - &*method.points * &twin).norm_max() > DRIFT * size {
            break;
        }
        let own = real.iterates();
        let error = Mat::from_fn(x.nrows(), x.ncols(), |agent, k| own[agent][k]) - x;
        require(
            error.is_all_finite() && error.norm_max() <= TOLERANCE * size,
            Obstacle::Method,
            format_args!(
                "the method's real run leaves its traced model in step {step}, so it depends on more than the vectors that it keeps, its gradients and its proxes"
            ),
        )?;
        let Some(awake) = play(&mut real, *rounds_per_step)? else { break };
        state = method.next(&state, &awake, &mut exact);
        twin = method.next(&twin, &awake, &mut jittered);
    }
    Ok(())
}

fn steps(method: &Linear, instance: &Instance) -> usize {
    let gradients: u64 = instance.problem().losses().map(|loss| loss.flops().gradient).sum();
    let entries: usize =
        method.parts.iter().map(|part| part.change.nrows() * part.change.ncols()).sum();
    // The run, the model and its twin each take a step.
    let flops = 3.0 * gradients as f64 + 4.0 * (entries * instance.dimension()) as f64;
    ((FLOPS / flops) as usize).clamp(STEPS[0], STEPS[1])
}

/// The real problem's answers, each off by up to the part `jitter`.
fn oracle<'a>(
    method: &'a Linear,
    instance: &'a Instance,
    jitter: f64,
) -> impl FnMut(Call, Vec<f64>) -> Vec<f64> + 'a {
    let (losses, mut phase) = (Vec::from_iter(instance.problem().losses()), 0f64);
    move |call, mut query| {
        let mut answer = match call {
            Call::Gradient(agent) => {
                let mut gradient = vec![0.0; query.len()];
                losses[agent].add_gradient(&query, &mut gradient);
                gradient.into_iter().map(|entry| entry / method.unit).collect()
            }
            Call::Prox(step) => {
                let weights = vec![instance.agents() as f64 / step; query.len()];
                instance.problem().regulariser().prox(&mut query, &weights);
                query
            }
        };
        phase += 1.0;
        let factor = 1.0 + jitter * phase.sin();
        answer.iter_mut().for_each(|entry| *entry *= factor);
        answer
    }
}
