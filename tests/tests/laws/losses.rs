use faer::Mat;
use hippo_core::Samples;
use hippo_core::loss::*;
use hippo_core::unstable::decompose;
use hippo_tests::property::law;
use quickcheck::TestResult;

use crate::{Real, along, dot};

type Triple = (Real, Real, Real);

/// Rows with their targets, whether they have weights, a ridge, and two points.
type Input = (Vec<(Triple, Real)>, bool, Real, Triple, Triple);

fn vector((a, b, c): Triple) -> Vec<f64> {
    vec![a.0, b.0, c.0]
}

fn gradient(loss: &ShardLoss, x: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; 3];
    loss.add_gradient(x, &mut gradient);
    gradient
}

fn hessian(loss: &ShardLoss, x: &[f64]) -> Mat<f64> {
    let mut hessian = Mat::zeros(3, 3);
    loss.add_hessian(x, &mut hessian);
    hessian
}

fn extremes(matrix: &Mat<f64>) -> (f64, f64) {
    let values = decompose::symmetric_eigenvalues(matrix.as_ref()).unwrap();
    (values[0], values[2])
}

fn for_each_loss(
    (rows, is_weighted, ridge, x, y): Input,
    holds: impl Fn(&ShardLoss, &[f64], &[f64]) -> bool,
) -> TestResult {
    if rows.is_empty() {
        return TestResult::discard();
    }
    let features: Vec<_> = rows.iter().map(|row| vector(row.0)).collect();
    let passes = |fit: RowLoss| {
        let target = |drawn: f64| match fit {
            RowLoss::Logistic => drawn.signum(),
            RowLoss::Poisson => drawn.max(0.0),
            RowLoss::Softmax(classes) => drawn.abs().floor() % classes as f64,
            _ => drawn,
        };
        // Each has three coefficients, and an exponential must not overflow.
        let features_of = |row: &Vec<f64>| match fit {
            RowLoss::Softmax(_) => row[..1].to_vec(),
            RowLoss::Poisson => row.iter().map(|entry| entry.tanh()).collect(),
            _ => row.clone(),
        };
        let features = Vec::from_iter(features.iter().map(features_of));
        let targets = Vec::from_iter(rows.iter().map(|row| target(row.1.0)));
        let mut samples = Samples::from_dense(&features, &targets).unwrap();
        if is_weighted {
            let weights = Vec::from_iter(rows.iter().map(|row| 0.01 + row.0.2.0.abs()));
            samples = samples.with_weights(weights).unwrap();
        }
        let shard = samples.split_evenly(1).unwrap().remove(0);
        let ridge = L2::exempt_tail(ridge.0.abs(), usize::from(ridge.0 < 0.0));
        holds(&ShardLoss::new(shard, fit, ridge).unwrap(), &vector(x), &vector(y))
    };
    [
        RowLoss::Squared,
        RowLoss::Logistic,
        RowLoss::Huber(0.4567),
        RowLoss::Poisson,
        RowLoss::Softmax(3),
    ]
    .into_iter()
    .find(|&fit| !passes(fit))
    .map_or(TestResult::passed(), |fit| TestResult::error(format!("{fit:?}")))
}

/// Whether `derivative` lies between the one-sided differences of `f` at 0, whose values have this size.
fn is_derivative(f: impl Fn(f64) -> f64, derivative: f64, size: f64) -> bool {
    let step = 1e-6;
    let sides = [(f(step) - f(0.0)) / step, (f(0.0) - f(-step)) / step];
    let rounding = 1e-14 * size / step;
    sides[0].min(sides[1]) - rounding <= derivative
        && derivative <= sides[0].max(sides[1]) + rounding
}

fn size(loss: &ShardLoss, x: &[f64], y: &[f64]) -> f64 {
    let curvature = match loss.smoothness() {
        f64::INFINITY => {
            [x, &along(x, 1.0, y)].map(|at| extremes(&hessian(loss, at)).1).iter().sum()
        }
        bound => bound,
    };
    1.0 + loss.value(x) + curvature * (1.0 + dot(x, x) + dot(y, y))
}

#[test]
fn derivatives_match_finite_differences() {
    let property = |input| {
        for_each_loss(input, |loss, x, y| {
            let matrix = hessian(loss, x);
            let size = size(loss, x, y);
            let row_matches = |k: usize| {
                is_derivative(
                    |t| gradient(loss, &along(x, t, y))[k],
                    dot(matrix.col_as_slice(k), y),
                    size,
                )
            };
            is_derivative(|t| loss.value(&along(x, t, y)), dot(&gradient(loss, x), y), size)
                && (0..3).all(row_matches)
        })
    };
    law(property as fn(Input) -> TestResult);
}

#[test]
fn the_declared_constants_hold() {
    let property = |input| {
        for_each_loss(input, |loss, x, y| {
            let constants = loss.constants();
            let (low, high) = extremes(&hessian(loss, x));
            let mut bound = Mat::zeros(3, 3);
            loss.add_curvature_bound(&mut bound);
            if constants.smoothness.is_infinite() {
                return constants.strong_convexity <= low + 1e-13 * high
                    && constants.hessian_lipschitz.is_none();
            }
            let rounding = 1e-13 * constants.smoothness;
            let (fall, rise) = extremes(&(hessian(loss, x) - hessian(loss, y)));
            let apart = along(x, -1.0, y);
            let is_lipschitz = match constants.hessian_lipschitz {
                Some(constant) => {
                    rise.max(-fall) <= constant * dot(&apart, &apart).sqrt() + rounding
                }
                None => true,
            };
            constants.strong_convexity <= low + rounding
                && high <= constants.smoothness + rounding
                && is_lipschitz
                && extremes(&(bound - hessian(loss, x))).0 >= -rounding
        })
    };
    law(property as fn(Input) -> TestResult);
}

#[test]
fn the_divergence_is_bregmans() {
    let property = |input| {
        for_each_loss(input, |loss, x, y| {
            let direct = loss.value(&along(x, 1.0, y)) - loss.value(x) - dot(&gradient(loss, x), y);
            (loss.divergence(x, y) - direct).abs() <= 1e-13 * size(loss, x, y)
        })
    };
    law(property as fn(Input) -> TestResult);
}
