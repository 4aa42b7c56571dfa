//! The decay of the second moment under random activation.
//!
//! It is the `δ` at which noise and mean step together reproduce some `P ≻ 0`. For any `δ`, let `K_δ` take
//! `P` to the solution of the Stein equation that its noise forces. A power iteration finds that `P`, and
//! moves `δ` until `K_δ` has spectral radius 1.

use faer::Mat;

use super::budget::Budget;
use super::moments::{Anderson, Moments, Stein, closed_form, stein_flops};
use super::spectral::{LEAST_DECAY, eigenvalue_flops, eigenvalues};
use crate::{NotApplicable, Obstacle, require};

const TYPICAL_STEPS: f64 = 10.0;
const MOST_STEPS: usize = 300;
/// The relative change in the decay at which it has settled.
const ACCURACY: f64 = 1e-4;
/// The first guess at the part of the decay that the noise takes.
const FIRST_SHORTFALL: f64 = 0.005;
/// Plain steps come first, so that the acceleration starts near the slowest mode and not another.
const PLAIN_STEPS: usize = 2;

pub(super) fn flops(core: usize, order: usize) -> f64 {
    eigenvalue_flops(core) + TYPICAL_STEPS * stein_flops(core, order)
}

/// The decay when the inputs are `w = gain · v`.
pub(super) fn decay(
    moments: &Moments<'_>,
    gain: &Mat<f64>,
    budget: &Budget,
) -> Result<f64, NotApplicable> {
    let (core, order) = (moments.core, moments.model.order());
    budget.spend(eigenvalue_flops(core))?;
    let pole = pole(moments, gain)?;
    require(pole.abs() > LEAST_DECAY, Obstacle::Numerics, super::exact::UNRESOLVED)?;

    let sizes = moments.local_sizes();
    let trace = |blocks: &[Mat<f64>]| -> f64 {
        let of_block = |(block, size): (&Mat<f64>, &Mat<f64>)| {
            (0..block.nrows().min(block.ncols())).map(|k| block[(k, k)] / size[(k, k)]).sum::<f64>()
        };
        blocks.iter().zip(&sizes).map(of_block).sum()
    };
    let mut anderson = Anderson::new([&sizes[..], &[Mat::ones(1, 1)]].concat());
    let weights = Mat::from_fn(order, order, |j, k| if j == k { moments.scales[k] } else { 0.0 });

    // The blocks of P, and last the logarithm of how far δ is below the pole.
    let mut guess = moments.local(&weights);
    guess.push(Mat::full(1, 1, (FIRST_SHORTFALL * pole.abs()).ln()));
    let last = guess.len() - 1;
    for step in 0..MOST_STEPS {
        budget.spend(stein_flops(core, order))?;
        let shortfall = guess[last][(0, 0)].exp();
        let stein = Stein::new(moments, gain, pole - shortfall).ok_or_else(broke_down)?;
        let mut lyapunov = closed_form(moments.noise(&guess), gain);
        stein.solve(&mut lyapunov);
        let mut image = moments.local(&lyapunov);
        let (before, after) = (trace(&guess), trace(&image));
        let growth = after / before;
        if !(growth > 0.0 && growth.is_finite()) {
            return Err(broke_down());
        }

        // K_δ has a pole, so scaling the distance from it by the growth aims at growth 1.
        let (next_shortfall, norm) = (growth * shortfall, norm_in(&image, &sizes));
        image.iter_mut().for_each(|block| *block /= norm);
        image.push(Mat::full(1, 1, next_shortfall.ln()));
        let (accelerated, distance) = anderson.step(&guess, &image);
        let residual = distance * 1f64.hypot(next_shortfall.ln());
        let decay = pole - next_shortfall;
        if step > 0 && residual * shortfall.max(next_shortfall) <= ACCURACY * decay.abs() {
            return Ok(decay);
        }
        let leap = (accelerated[last][(0, 0)] - image[last][(0, 0)]).abs();
        if step >= PLAIN_STEPS && leap < 1.0 && trace(&accelerated) > 0.5 * trace(&image) {
            guess = accelerated;
        } else {
            anderson.restart();
            guess = image;
        }
    }
    Err(Obstacle::Numerics.because("the mean-square iteration did not settle"))
}

/// The largest `δ` for which the Stein equation has a positive solution. Noise only lowers the decay.
fn pole(moments: &Moments<'_>, gain: &Mat<f64>) -> Result<f64, NotApplicable> {
    let drift = moments.closed_drift(gain).get(..moments.core, ..).to_owned();
    let mut modes = eigenvalues(&drift)?;
    if moments.core < moments.model.order() {
        modes.push((-moments.p_max).into());
    }
    let decays = modes.iter().map(|mode| -2.0 * mode.re - moments.overlap * mode.norm_sqr());
    Ok(decays.fold(f64::INFINITY, f64::min))
}

fn norm_in(blocks: &[Mat<f64>], sizes: &[Mat<f64>]) -> f64 {
    let square = |(block, size): (&Mat<f64>, &Mat<f64>)| {
        faer::zip!(block, size).map(|faer::unzip!(entry, size)| entry / size).squared_norm_l2()
    };
    blocks.iter().zip(sizes).map(square).sum::<f64>().sqrt()
}

fn broke_down() -> NotApplicable {
    Obstacle::Numerics.because("the mean-square iteration broke down")
}
