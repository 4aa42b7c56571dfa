use faer::Mat;
use hippo_core::prox::Prox;
use hippo_tests::blueprint::Term;
use hippo_tests::property::law;
use quickcheck::TestResult;

use crate::{Real, along, dot};

/// A size, then for each coordinate two values and a weight's exponent.
type Input = (Real, Vec<(Real, Real, Real)>);

struct Trial {
    term: Term,
    size: f64,
    prox: Box<dyn Prox>,
    u: Vec<f64>,
    v: Vec<f64>,
    weights: Vec<f64>,
}

impl Trial {
    fn image(&self, v: &[f64]) -> Vec<f64> {
        let mut image = v.to_vec();
        self.prox.prox(&mut image, &self.weights);
        image
    }

    fn weighted(&self, v: &[f64]) -> Vec<f64> {
        v.iter().zip(&self.weights).map(|(v, weight)| v * weight).collect()
    }

    fn tolerance(&self) -> f64 {
        let length = dot(&self.u, &self.u) + dot(&self.v, &self.v) + self.size * self.size + 1.0;
        1e-12 * length * (self.weights.iter().sum::<f64>() + self.size)
    }
}

fn for_each_prox((size, coordinates): Input, holds: impl Fn(&Trial) -> bool) -> TestResult {
    if coordinates.is_empty() {
        return TestResult::discard();
    }
    let size = size.0.abs() + 0.01;
    let column = |pick: fn(&(Real, Real, Real)) -> f64| {
        coordinates.iter().take(9).map(pick).collect::<Vec<_>>()
    };
    let trial = |term: Term| Trial {
        term,
        size,
        prox: term.build(coordinates.len().min(9), size),
        u: column(|c| c.0.0),
        v: column(|c| c.1.0),
        weights: column(|c| 2f64.powf(c.2.0)),
    };
    Term::ALL
        .into_iter()
        .find(|&term| !holds(&trial(term)))
        .map_or(TestResult::passed(), |term| TestResult::error(format!("{term:?}")))
}

#[test]
fn every_prox_is_firmly_non_expansive() {
    let property = |input| {
        for_each_prox(input, |t| {
            let moved = along(&t.image(&t.u), -1.0, &t.image(&t.v));
            let apart = along(&t.u, -1.0, &t.v);
            dot(&t.weighted(&moved), &along(&moved, -1.0, &apart)) <= t.tolerance()
        })
    };
    law(property as fn(Input) -> TestResult);
}

#[test]
fn every_prox_lands_in_its_set() {
    let property = |input| {
        for_each_prox(input, |t| {
            let p = t.image(&t.u);
            let height: f64 = p.iter().enumerate().map(|(k, p)| (1.5 - k as f64) * p).sum();
            match t.term {
                Term::None => p == t.u,
                Term::L1 | Term::Group => dot(&t.weighted(&p), &p) <= dot(&t.weighted(&t.u), &t.u),
                Term::Box => p.iter().all(|p| (-t.size..=0.5 * t.size).contains(p)),
                Term::Orthant => p.iter().all(|&p| p >= 0.0),
                Term::Ball => dot(&p, &p).sqrt() <= t.size * (1.0 + 1e-13),
                Term::Simplex => {
                    p.iter().all(|&p| p >= 0.0) && (p.iter().sum::<f64>() - t.size).abs() < 1e-12
                }
                Term::Hyperplane => (height - t.size).abs() < 1e-12,
                Term::Halfspace => height <= 1e-12 - t.size,
            }
        })
    };
    law(property as fn(Input) -> TestResult);
}

/// `W(u − p)` is a subgradient at `p = prox(u)`, and `gap` is the slack in that inequality.
#[test]
fn every_prox_meets_its_optimality_condition() {
    let property = |input| {
        for_each_prox(input, |t| {
            let p = t.image(&t.u);
            let subgradient = t.weighted(&along(&t.u, -1.0, &p));
            [1e-3, 1.0].into_iter().all(|reach| {
                let other = t.image(&along(&t.u, reach, &t.v));
                let slack = t.prox.value(&other)
                    - t.prox.value(&p)
                    - dot(&subgradient, &along(&other, -1.0, &p));
                slack >= -t.tolerance()
                    && (t.prox.gap(&other, &p, &subgradient) - slack).abs() <= t.tolerance()
            })
        })
    };
    law(property as fn(Input) -> TestResult);
}

/// Between the one-sided differences, so that kinks pass.
#[test]
fn every_envelope_hessian_is_the_derivative_of_its_prox() {
    let property = |input| {
        for_each_prox(input, |t| {
            let d = t.u.len();
            let step = 1e-8;
            let u: Vec<_> =
                t.u.iter().enumerate().map(|(k, u)| u + 1e-4 * (1.0 + k as f64).sin()).collect();
            let mut hessian = Mat::zeros(d, d);
            t.prox.add_envelope_hessian(&u, &t.weights, &mut hessian);
            let curvature: f64 = (0..d).map(|k| t.v[k] * dot(hessian.col_as_slice(k), &t.v)).sum();
            let slope = |at: f64| {
                dot(
                    &t.weighted(&t.v),
                    &along(&along(&u, at, &t.v), -1.0, &t.image(&along(&u, at, &t.v))),
                )
            };
            let sides = [(slope(step) - slope(0.0)) / step, (slope(0.0) - slope(-step)) / step];
            let tolerance = 1e-3 * dot(&t.weighted(&t.v), &t.v) + 1e7 * t.tolerance();
            sides[0].min(sides[1]) - tolerance <= curvature
                && curvature <= sides[0].max(sides[1]) + tolerance
        })
    };
    law(property as fn(Input) -> TestResult);
}
