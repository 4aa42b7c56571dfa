//! Conditions on the distance to the optimum under which a run has converged.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::spacing::{CheckSpacing, Spacing};
use super::{Driver, Measurement, Stop};
use crate::linalg::{Field, dense};
use crate::problem::prox::local::Growth;
use crate::reference::ROUNDING;

/// The test of `converged`, for any tolerance `tol`. It is met if
///
/// - the gaps of `θ` and, on average, of the `x_i` are at most `tol · gap_scale`;
/// - and the mean of `‖x_i − θ‖²`, in the `weights`, is at most `tol · agreement_scale`.
///
/// The gap of `x* + u` is at most `½uᵀ curvature u + Σ slopes_k |u_k|`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Goal {
    pub curvature: Vec<Vec<f64>>,
    pub slopes: Vec<f64>,
    pub gap_scale: f64,
    pub weights: Vec<f64>,
    pub agreement_scale: f64,
    /// A gap below this may be lost in a run's rounding.
    pub rounding: f64,
    pub spacing: Spacing,
}

impl Driver<'_> {
    /// That of a run from this `start`, about this `optimum`; or why there is none.
    #[doc(hidden)]
    pub fn goal(&self, start: &Field, optimum: &[f64]) -> Result<Goal, &'static str> {
        let Stop::Loss(reference) = self.stop else { return Err("the run has no reference") };
        let (instance, problem) = (self.instance, self.instance.problem());
        if reference.samples_gaps() {
            return Err("the relative loss of so many agents is estimated from a sample");
        }
        if !problem.has_curvature_bound() {
            return Err("the loss has no bound on its curvature");
        }
        let first_gap = reference.mean_gap(start);
        if first_gap <= 0.0 {
            return Err("the run starts at the optimum");
        }
        let growth = Growth::of(problem.regulariser(), optimum, reference.subgradient())
            .ok_or("it is not known how fast your own g grows")?;
        let measurement = Measurement::new(instance, Some(reference), start)
            .map_err(|_| "the loss at the start is not finite")?;

        let mut curvature = Mat::zeros(optimum.len(), optimum.len());
        problem.losses().for_each(|loss| loss.add_curvature_bound(&mut curvature));
        dense::add_diagonal(&mut curvature, 1.0, &growth.curvatures);
        let accuracy = &reference.accuracy;
        Ok(Goal {
            curvature: (0..optimum.len()).map(|k| curvature.col_as_slice(k).to_vec()).collect(),
            slopes: growth.slopes,
            gap_scale: first_gap.min(accuracy.scale),
            weights: accuracy.largest_weights(reference.scales()),
            agreement_scale: accuracy.agreement_scale(),
            rounding: accuracy.floor(ROUNDING),
            spacing: match self.check_every {
                Some(least) => Spacing { least, share: None },
                None => CheckSpacing::new(instance, &measurement, self.tol).widest(),
            },
        })
    }
}
