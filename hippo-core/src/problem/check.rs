//! Tests a user's losses and prox against their own definitions.

use faer::Mat;
use rand::RngExt;

use super::Problem;
use crate::linalg::{DENSE_LIMIT, add_scaled, dense, difference, dot};
use crate::problem::loss::Loss;
use crate::problem::prox::{Prox, finite_part, summands};
use crate::support::{Error, Random, Result, Stream};

/// The sizes of the trial points.
const SIZES: [f64; 3] = [0.1, 1.0, 10.0];
/// The step of a difference, as a part of a trial point's size.
const STEP: f64 = 1e-5;
/// Only a mistake is off by this much.
const SLACK: f64 = 1e-3;
const ROUNDING: f64 = 1e-12;

/// Passed, or what is wrong.
type Trial = Result<(), &'static str>;

impl Problem {
    /// Looks for mistakes in a loss or a prox of your own, at a few seeded points.
    ///
    /// It compares `∇f_i` and `∇²f_i` with finite differences, the curvature with `m_i` and `M_i`,
    /// and `p = prox(v)` with its optimality condition `W(v − p) ∈ ∂g(p)`. Passing is evidence, not proof.
    pub fn check(&self) -> Result<()> {
        let mut random = Stream::Analysis.random(0);
        for (agent, loss) in self.losses().enumerate() {
            check_loss(loss, &mut random).map_err(|cause| Error::BadLoss { agent, cause })?;
        }
        self.check_regulariser()
    }

    /// The part of the check that needs no pass over the data.
    pub(crate) fn check_regulariser(&self) -> Result<()> {
        let check = |term| check_prox(term, self.dimension, &mut Stream::Analysis.random(0));
        summands(self.regulariser())
            .into_iter()
            .try_for_each(check)
            .map_err(|cause| Error::BadProx { cause })
    }
}

fn require(holds: bool, cause: &'static str) -> Trial {
    if holds { Ok(()) } else { Err(cause) }
}

fn draw(random: &mut Random, sizes: impl Iterator<Item = f64>) -> Vec<f64> {
    sizes.map(|size| size * random.random_range(-1.0..1.0)).collect()
}

fn check_loss(loss: &dyn Loss, random: &mut Random) -> Trial {
    let constants = loss.constants();
    let d = loss.dimension();
    let least = constants.strong_convexity;
    let most = constants.smoothness;
    require(
        0.0 <= least && least <= most && (most.is_finite() || !loss.has_curvature_bound()),
        "`constants` must be finite, with 0 ≤ m ≤ M",
    )?;

    // In these units every coordinate matters, however the data is scaled.
    let mut scales = vec![0.0; d];
    loss.add_curvature_diagonal(&mut scales);
    let unit = |scale: &f64| if scale.is_normal() { scale.abs().sqrt().recip() } else { 1.0 };
    for size in SIZES {
        let [x, v] = [(); 2].map(|()| draw(random, scales.iter().map(|scale| size * unit(scale))));
        let along = |t: f64| Vec::from_iter(x.iter().zip(&v).map(|(x, v)| x + t * v));
        let gradient = |t: f64, start: f64| {
            let mut gradient = vec![start; d];
            loss.add_gradient(&along(t), &mut gradient);
            gradient
        };
        let value = loss.value(&x);
        let here = gradient(0.0, 0.0);
        require(value.is_finite(), "`value` is not finite")?;
        require(dot(&here, &v).is_finite(), "`add_gradient` is not finite")?;
        let offset = 1.0 + here.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let kept = difference(&gradient(0.0, offset), &here);
        require(
            kept.iter().all(|kept| *kept > 0.5 * offset),
            "`add_gradient` must add to `out`, and not overwrite it",
        )?;

        let terms = value.abs() + d as f64 * size * size;
        let is_gradient = is_derivative(|t| loss.value(&along(t)), dot(&here, &v), terms);
        require(is_gradient, "`add_gradient` is not the derivative of `value`")?;
        if d > DENSE_LIMIT {
            continue;
        }

        let hessian = |x: &[f64], times: usize| {
            let mut hessian = Mat::zeros(d, d);
            (0..times).for_each(|_| loss.add_hessian(x, &mut hessian));
            dense::quadratic_form(&hessian, &v)
        };
        let curvature = hessian(&x, 1);
        let rounding = ROUNDING * terms;
        let is_near = |own: f64, other: f64| (own - other).abs() <= SLACK * own.abs() + rounding;
        require(curvature.is_finite(), "`add_hessian` is not finite")?;
        require(
            is_near(2.0 * curvature, hessian(&x, 2)),
            "`add_hessian` must add to `out`, and not overwrite it",
        )?;
        let is_hessian = is_derivative(|t| dot(&gradient(t, 0.0), &v), curvature, terms);
        require(is_hessian, "`add_hessian` is not the derivative of `add_gradient`")?;
        let range = (1.0 - SLACK) * least * dot(&v, &v) - rounding
            ..=(1.0 + SLACK) * most * dot(&v, &v) + rounding;
        require(
            range.contains(&curvature),
            "the Hessian is not between the m and M of `constants`",
        )?;
        let is_constant = || is_near(curvature, hessian(&vec![0.0; d], 1));
        require(
            !loss.is_quadratic() || is_constant(),
            "`is_quadratic` is true, but the Hessian varies",
        )?;
    }
    Ok(())
}

/// Whether `derivative` lies between the one-sided differences of `f` at 0, so that kinks pass.
/// The terms in `f` have this size.
fn is_derivative(f: impl Fn(f64) -> f64, derivative: f64, terms: f64) -> bool {
    let (right, left) = ((f(STEP) - f(0.0)) / STEP, (f(0.0) - f(-STEP)) / STEP);
    let slack = SLACK * derivative.abs() + ROUNDING * terms / STEP;
    (left.min(right) - slack..=left.max(right) + slack).contains(&derivative)
}

fn check_prox(prox: &dyn Prox, d: usize, random: &mut Random) -> Trial {
    for (size, weight) in SIZES.into_iter().flat_map(|size| [(size, 0.2), (size, 5.0)]) {
        let spread = if prox.takes_unequal_weights() { 1.0 } else { 0.0 };
        let weights = Vec::from_iter(
            draw(random, (0..d).map(|_| spread)).iter().map(|exponent| weight * exponent.exp()),
        );
        let image = |v: &[f64]| {
            let mut image = v.to_vec();
            prox.prox(&mut image, &weights);
            image
        };
        let v = draw(random, (0..d).map(|_| size));
        require(
            finite_part(prox, &v).is_finite(),
            "`value` is not finite; leave out the ∞ of a constraint",
        )?;
        let p = image(&v);
        require(p.iter().all(|entry| entry.is_finite()), "`prox` is not finite")?;

        let subgradient = Vec::from_iter((0..d).map(|k| weights[k] * (v[k] - p[k])));
        for reach in [0.01, -0.01, 1.0, -1.0, 100.0] {
            let mut other = v.clone();
            add_scaled(&mut other, reach, &v);
            let q = image(&other);
            let at_p = finite_part(prox, &p);
            let at_q = finite_part(prox, &q);
            let rise = dot(&subgradient, &difference(&q, &p));
            let rounding =
                ROUNDING * (at_p.abs() + weight * (dot(&v, &v) + dot(&p, &p) + dot(&q, &q)));
            let holds =
                at_q - at_p >= rise - SLACK * rise.abs() - rounding || rounding.is_infinite();
            require(
                holds,
                "`prox` does not minimise `value` + ½ Σ w_k (x_k − v_k)²; check its use of the weights",
            )?;
        }
    }
    Ok(())
}
