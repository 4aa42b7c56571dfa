//! The terms of each `η`, and the rate.

use approx::assert_relative_eq;
use hippo_core::loss::Constants;
use hippo_theory::rate::{Setting, Theorem};
use serde::Deserialize;

use super::lasso::Lasso;
use super::{Rational, values};

/// The eigenvalues are moved by their residuals here, and are found by bisection in Coq.
const ACCURACY: f64 = 1e-11;
/// What the formal lists have in place of a term that imposes nothing.
const DROPPED_TERM: f64 = 0.5;

#[derive(Deserialize)]
pub struct Case {
    lasso: Lasso,
    curvature: [Rational; 2],
    quadratic: bool,
    p_min: Rational,
    printed: Bound,
    corrected: Bound,
    paired: Bound,
}

#[derive(Deserialize)]
struct Bound {
    terms: [Rational; 5],
    rate: Rational,
}

impl Case {
    fn setting(&self) -> Setting {
        let [low, high] = self.curvature;
        let hessian_lipschitz = if self.quadratic { 0.0 } else { 1.0 };
        let constants = Constants::new(low.0, high.0).with_hessian_lipschitz(hessian_lipschitz);
        Setting::new(constants, self.lasso.instance().graph(), self.lasso.leader)
            .and_then(|setting| setting.with_newton(&self.lasso.config().newton))
            .and_then(|setting| setting.with_p_min(self.p_min.0))
            .unwrap()
    }
}

#[test]
fn each_term_of_each_eta_is_the_formal_one() {
    for case in values().rates {
        let [_, mu_theta, epsilon] = case.lasso.scalars();
        for (theorem, exact) in [
            (Theorem::Printed, &case.printed),
            (Theorem::Corrected, &case.corrected),
            (Theorem::Paired, &case.paired),
        ] {
            let bound = theorem.bound(&case.setting(), mu_theta, epsilon);
            if exact.rate.0 == 1.0 {
                assert!(bound.is_err(), "{theorem:?} promises nothing at ε = {epsilon}");
                continue;
            }
            let bound = bound.unwrap();
            for (term, exact) in bound.terms().iter().zip(exact.terms) {
                let value = if term.value == f64::INFINITY { DROPPED_TERM } else { term.value };
                assert_relative_eq!(value, exact.0, max_relative = ACCURACY, epsilon = 0.0);
            }
            assert_relative_eq!(bound.rate, exact.rate.0, max_relative = ACCURACY);
        }
    }
}
