//! The linear parts of the first-order methods at the optimum.
//!
//! Each is a step on `x` and on one dual vector for each agent. The duals add up to 0, so agent 0's is
//! left out. A direction that `g` holds is left out too: `x` is exact along it, and its duals stand still.

use faer::Mat;
use hippo_core::method::Mixing;
use hippo_core::unstable::{Steps, decompose};
use hippo_core::{Costs, Field, Instance, Reference};

use super::tangent;
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::vector::hessian;

/// A direction that the prox shrinks by more than this is held.
const HELD: f64 = 1e-6;

/// A first-order method of [`hippo_core::method`] that converges to the optimum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// [`Nids`](hippo_core::method::Nids)
    Nids,
    /// [`PgExtra`](hippo_core::method::PgExtra)
    PgExtra,
    /// [`Diging`](hippo_core::method::Diging)
    Diging,
}

/// The directions that `g` leaves free at the optimum, and the factor by which the prox shrinks each.
pub(super) struct Free {
    directions: Mat<f64>,
    factors: Vec<f64>,
}

impl Free {
    /// Every agent holds `g/m`, and is taken to end with an equal share of its subgradient.
    pub fn of(
        instance: &Instance,
        reference: &Reference,
        step: f64,
    ) -> Result<Self, NotApplicable> {
        let d = instance.dimension();
        let weight = instance.agents() as f64 / step;
        let envelope = tangent::envelope(instance, reference, &vec![weight; d])?;
        let jacobian = Mat::<f64>::identity(d, d) - envelope / weight;
        let eigen = decompose::symmetric_eigen(jacobian.as_ref())
            .ok_or_else(|| Obstacle::Numerics.because("the eigensolver did not converge"))?;
        let factors: Vec<_> =
            eigen.S().column_vector().iter().copied().filter(|&factor| factor > HELD).collect();
        require(
            !factors.is_empty(),
            Obstacle::Objective,
            "the prox of g fixes every coordinate of the optimum, so the method reaches it in finitely many steps and has no rate",
        )?;
        Ok(Self { directions: eigen.U().get(.., d - factors.len()..).to_owned(), factors })
    }

    /// The coordinates of the step.
    pub fn order(&self, agents: usize) -> usize {
        (2 * agents - 1).saturating_mul(self.factors.len())
    }
}

impl Baseline {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Nids => "nids",
            Self::PgExtra => "pg-extra",
            Self::Diging => "diging",
        }
    }

    /// `D`, for the step `v⁺ = v + Dv`.
    pub(super) fn change(
        self,
        instance: &Instance,
        reference: &Reference,
        free: &Free,
        steps: &Steps,
    ) -> Result<Mat<f64>, NotApplicable> {
        let m = instance.agents();
        let width = free.factors.len();
        let order = free.order(instance.agents());
        let primal = m * width;

        // Each quantity is the matrix that gives it from the state. The duals are in the units of x.
        let x = Mat::<f64>::identity(primal, order);
        let dual = Mat::from_fn(primal, order, |row, column| match column.checked_sub(primal) {
            None => 0.0,
            Some(place) if row < width => -f64::from(place % width == row),
            Some(place) => f64::from(place + width == row),
        });
        let mut descent = Mat::zeros(primal, order);
        for (agent, loss) in instance.problem().losses().enumerate() {
            let own = free.directions.transpose() * hessian(loss, reference.solution());
            let first = agent * width;
            descent
                .submatrix_mut(first, first, width, width)
                .copy_from(own * &free.directions * steps.primal[agent]);
        }
        let disagreement = disagreement(instance, self, width)?;
        // The factors and the duals are for the longest step, and each agent takes its own part of that.
        let longest = steps.longest();
        let part = |row: usize| steps.primal[row / width] / longest;
        let by_rows = |factor: &dyn Fn(usize) -> f64, point: Mat<f64>| {
            Mat::from_fn(primal, order, |row, column| factor(row) * point[(row, column)])
        };
        let shrinking = |row| (1.0 + part(row) * (free.factors[row % width].recip() - 1.0)).recip();
        let prox = |point| by_rows(&shrinking, point);

        let (next_x, dual_step) = match self {
            // With u = x − α∇F(x), the dual is y − c(I − W)u⁻, which makes the last u needless.
            Self::Nids => {
                let (u, mixing) = (&x - descent, disagreement * (steps.dual * longest));
                (prox(&u - by_rows(&part, dual + &mixing * (&x + &u))), mixing * &x)
            }
            Self::PgExtra => {
                let spread = disagreement * &x;
                (prox(&x - &spread - descent - dual), spread * 0.5)
            }
            // The dual is α(y − ∇F(x)).
            Self::Diging => {
                let tracker = descent + dual;
                (&x - &disagreement * &x - &tracker, -(disagreement * tracker))
            }
        };
        Ok(faer::concat![[next_x - x], [dual_step.get(width.., ..).to_owned()]])
    }
}

/// `(I − W) ⊗ I`, read from the method's own weights.
fn disagreement(
    instance: &Instance,
    method: Baseline,
    width: usize,
) -> hippo_core::Result<Mat<f64>> {
    let m = instance.agents();
    let d = instance.dimension();
    let mixing = Mixing::new(instance, method.name())?;
    let mut matrix = Mat::zeros(m * width, m * width);
    let mut image = Field::zeros(m, d);
    for source in 0..m {
        let unit = Field::from_fn(m, d, |agent, _| f64::from(agent == source));
        mixing.exchange(&unit, &mut image, &mut Costs::default())?;
        for (agent, k) in (0..m).flat_map(|agent| (0..width).map(move |k| (agent, k))) {
            matrix[(agent * width + k, source * width + k)] = image[agent][0];
        }
    }
    Ok(matrix)
}
