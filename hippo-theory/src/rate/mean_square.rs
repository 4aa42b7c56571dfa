//! The decay of the second moment under random activation.
//!
//! It is the `δ` at which noise and mean step together reproduce some `P ≻ 0`. For any `δ`, let `K_δ` take
//! `P` to the solution of the Stein equation that its noise forces. A power iteration finds that `P`, and
//! moves `δ` until `K_δ` has spectral radius 1.

use faer::{Mat, unzip, zip};

use super::budget::Budget;
use super::moments::{Moments, Stein, stein_flops};
use super::spectral::{LEAST_DECAY, UNRESOLVED, eigenvalue_flops, eigenvalues};
use crate::obstacle::{NotApplicable, Obstacle, require};

const TYPICAL_STEPS: f64 = 6.0;
/// The time of a step beside that of a new equation with a dense forcing, as timed.
const PART_OF_STEIN: f64 = 0.35;
const MOST_STEPS: usize = 2000;
/// The relative error in the decay at which it has settled.
const ACCURACY: f64 = 2e-4;
/// The first guess at the part of the decay that the noise takes.
const FIRST_SHORTFALL: f64 = 0.005;
/// The changes are taken to fall by at least this part in each step.
const LEAST_GAIN: f64 = 0.01;

pub(super) fn flops(core: usize, order: usize) -> f64 {
    eigenvalue_flops(core) + TYPICAL_STEPS * step_flops(core, order)
}

fn step_flops(core: usize, order: usize) -> f64 {
    PART_OF_STEIN * stein_flops(core, order)
}

/// That of a model with no inputs.
pub(super) fn decay(moments: &Moments<'_>, budget: &Budget) -> Result<f64, NotApplicable> {
    let core = moments.core;
    let order = moments.model.order();
    budget.spend(eigenvalue_flops(core))?;
    let pole = pole(moments)?;
    require(pole.abs() > LEAST_DECAY, Obstacle::Numerics, UNRESOLVED)?;

    let sizes = moments.local_sizes();
    let no_gain = Mat::zeros(0, order);
    let mut lyapunov =
        Mat::from_fn(order, order, |j, k| if j == k { moments.scales[k] } else { 0.0 });
    let mut blocks = moments.local(&lyapunov);
    normalise(&mut blocks, &sizes);

    // Each step keeps P positive, which ties it to the slowest mode. An accelerated one may settle on another.
    let mut shortfall = FIRST_SHORTFALL * pole.abs();
    let equation =
        |shortfall: f64| Stein::new(moments, &no_gain, pole - shortfall).ok_or_else(broke_down);
    let mut stein = equation(shortfall)?;
    let mut last_change = 0.0;
    for _ in 0..MOST_STEPS {
        budget.spend(step_flops(core, order))?;
        stein.solve_for(&moments.noise_terms(&blocks), &mut lyapunov);
        let mut image = moments.local(&lyapunov);
        let growth = normalise(&mut image, &sizes);
        if !growth.is_normal() {
            return Err(broke_down());
        }
        blocks.iter_mut().zip(&image).for_each(|(block, image)| *block -= image);
        let turn = normalise(&mut blocks, &sizes);

        // K_δ has a pole, so scaling the distance from it by the growth aims at growth 1.
        let next = growth * shortfall;
        let change = (next - shortfall).abs() + turn * next;
        // The changes fall geometrically, so this compares the sum of those to come.
        let room = ACCURACY * (pole - next).abs();
        if change <= room * (1.0 - change / last_change).max(LEAST_GAIN) {
            return Ok(pole - next);
        }
        blocks = image;
        last_change = change;
        // A new equation is dear, and of no use while P is the greater error.
        if (next - shortfall).abs() > turn * next {
            (shortfall, stein) = (next, equation(next)?);
        }
    }
    Err(Obstacle::Numerics.because("the mean-square iteration did not settle"))
}

/// The largest `δ` for which the Stein equation has a positive solution. Noise only lowers the decay.
fn pole(moments: &Moments<'_>) -> Result<f64, NotApplicable> {
    let drift = moments.drift.get(..moments.core, ..moments.core).to_owned();
    let mut modes = eigenvalues(&drift)?;
    if moments.core < moments.model.order() {
        modes.push((-moments.p_max).into());
    }
    let decays = modes.iter().map(|mode| -2.0 * mode.re - moments.overlap * mode.norm_sqr());
    Ok(decays.fold(f64::INFINITY, f64::min))
}

/// Scales the blocks to length 1, in units of their entries' sizes, and returns the length that they had.
fn normalise(blocks: &mut [Mat<f64>], sizes: &[Mat<f64>]) -> f64 {
    let square = |(block, size): (&Mat<f64>, &Mat<f64>)| {
        zip!(block, size).map(|unzip!(entry, size)| entry / size).squared_norm_l2()
    };
    let length = blocks.iter().zip(sizes).map(square).sum::<f64>().sqrt();
    blocks.iter_mut().for_each(|block| *block /= length);
    length
}

fn broke_down() -> NotApplicable {
    Obstacle::Numerics.because("the mean-square iteration broke down")
}
