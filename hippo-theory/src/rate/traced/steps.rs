//! Checks that a traced model takes the method's real steps, on the real problem.

use faer::Mat;
use hippo_core::unstable::stop_if_cancelled;
use hippo_core::{Instance, Method};

use super::probe::Noise;
use super::specimen::Build;
use crate::model::linear::{Call, Linear};
use crate::model::wakings;
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::certificate::Subject;
use crate::vector::gradient;

/// It follows the run for as many steps as this work pays for, within these limits.
const FLOPS: f64 = 2e9;
const STEPS: [usize; 2] = [10, 2000];
/// The `x_i` may differ by this part of the largest that their terms have been.
const TOLERANCE: f64 = 1e-7;
/// A twin of the model gets answers that are off by this part. Once it has drifted by the second, rounding decides the run.
const JITTER: f64 = 1e-13;
const DRIFT: f64 = 1e-9;
/// A run is left at this size, before it overflows.
const DIVERGED: f64 = 1e100;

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
        size = (method.points.norm_max() * state.norm_max()).max(size);
        if !x.is_all_finite()
            || size > DIVERGED
            || (&x - &*method.points * &twin).norm_max() > DRIFT * size
        {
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

/// Whether two models ask the same and reach the same points under random answers, for as many steps as could tell them apart.
pub(super) fn are_alike(models: [&Linear; 2], instance: &Instance) -> bool {
    const ROUNDING: f64 = 1e-9;
    let are_near = |one: f64, other: f64| (one - other).abs() <= ROUNDING * other.abs();
    let steps =
        (models.iter().map(|it| it.order()).sum::<usize>() as f64 / instance.p_min()) as usize;
    let answers = Noise::default().input(Vec::new(), 1.0);
    let [one, other] = models.map(|method| {
        let (mut calls, mut values) = (Vec::new(), Vec::new());
        let mut answer = |call: Call, query: Vec<f64>| {
            calls.push(call);
            values.extend(query);
            vec![answers(calls.len(), 0)]
        };
        let (mut state, mut points) = (method.first_state(1, &mut answer), Vec::new());
        for awake in wakings(instance, 0).take(steps.min(STEPS[1]) + 1) {
            points.extend((&*method.points * &state).col(0).iter());
            state = method.next(&state, &awake, &mut answer);
        }
        (calls, [values, points])
    });
    let is_same = |calls: (&Call, &Call)| match calls {
        (&Call::Prox(one), &Call::Prox(other)) => are_near(one, other),
        (one, other) => one == other,
    };
    // Each value is compared in the unit of the largest so far.
    let agree = |(one, other): (&Vec<f64>, &Vec<f64>)| {
        let mut size = models[1].points.norm_max();
        one.len() == other.len()
            && one.iter().zip(other).all(|(one, other)| {
                size = size.max(other.abs());
                (one - other).abs() <= ROUNDING * size
            })
    };
    are_near(models[0].unit, models[1].unit)
        && one.0.len() == other.0.len()
        && one.0.iter().zip(&other.0).all(is_same)
        && one.1.iter().zip(&other.1).all(agree)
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
            Call::Gradient(agent) => gradient(losses[agent], &query)
                .into_iter()
                .map(|entry| entry / method.unit)
                .collect(),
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
