//! The indicator of a simplex.

use faer::Mat;

use super::{Kind, Prox, Term, add_outer};
use crate::support::{Result, moderate};

/// The indicator of `x ≥ 0, Σ x_k = s`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Simplex {
    total: f64,
}

impl Simplex {
    /// The simplex whose coordinates add up to `s`.
    pub fn new(total: f64) -> Result<Self> {
        Ok(Self { total: moderate("the simplex's total", total)? })
    }

    /// The `τ` with `Σ max(v_k − τ/w_k, 0) = s`. Michelot's iteration needs no sort and no memory.
    fn level(&self, v: &[f64], weights: &[f64]) -> f64 {
        let mut level = f64::NEG_INFINITY;
        loop {
            let support = v.iter().zip(weights).filter(|(v, w)| *v * *w > level);
            let (sum, compliance) = support
                .fold((0.0, 0.0), |(sum, compliance), (v, w)| (sum + v, compliance + 1.0 / w));
            let next = (sum - self.total) / compliance;
            if next > level { level = next } else { return level }
        }
    }
}

impl Prox for Simplex {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let level = self.level(v, weights);
        v.iter_mut().zip(weights).for_each(|(v, w)| *v = (*v - level / w).max(0.0));
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }

    fn is_indicator(&self) -> bool {
        true
    }

    fn term(&self, dimension: usize) -> Option<Term> {
        Some(Term::new(Kind::Simplex { total: self.total }, dimension))
    }

    fn write_subgradient(&self, v: &[f64], weights: &[f64], _: &[f64], out: &mut [f64]) {
        let level = self.level(v, weights);
        (0..v.len()).for_each(|k| out[k] = level.min(weights[k] * v[k]));
    }

    /// The subgradient is level on the optimum's support, so only mass off it counts.
    fn gap(&self, x: &[f64], optimum: &[f64], subgradient: &[f64]) -> f64 {
        let mut point = x.to_vec();
        self.prox(&mut point, &vec![1.0; x.len()]);
        let level = subgradient.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        (0..x.len())
            .filter(|&k| optimum[k] == 0.0)
            .map(|k| (level - subgradient[k]) * point[k])
            .sum()
    }

    fn add_envelope_hessian(&self, v: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        let level = self.level(v, weights);
        let support = v.iter().zip(weights).map(|(v, w)| f64::from(v * w > level));
        let mut compliance = 0.0;
        for (k, inside) in support.clone().enumerate() {
            out[(k, k)] += (1.0 - inside) * weights[k];
            compliance += inside / weights[k];
        }
        if compliance > 0.0 {
            add_outer(out, 0, compliance.recip(), support);
        }
    }
}
