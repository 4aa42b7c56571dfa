//! What a problem looks like around the optimum that a run approaches. All of this is in plain floating point.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use hippo_core::Problem;
use hippo_core::loss::ShardLoss;
use hippo_core::unstable::{Stretch, decompose};

use crate::model::ball::select;
use crate::vector::{invert, relative_eigenvalues};

/// With each column scaled to length 1, a direction whose curvature is below this is flat.
const FLAT: f64 = 1e-12;
/// From a run's last point, Newton's method needs two or three.
const NEWTON_STEPS: usize = 5;
/// A radius is sought among the optimum's length times the powers of 2 between these, by so many bisections.
const RADIUS_POWERS: [f64; 2] = [-36.0, 4.0];
const BISECTIONS: usize = 9;
/// A spread that is computed stays this far below its bound.
const ROOM_IN_SPREAD: f64 = 0.999;

/// The face of a separable `g` on which a point lies.
pub(super) struct Patch {
    pub stretches: Vec<Stretch>,
    /// Its directions along which no row's prediction changes, one in each column.
    flat: Mat<f64>,
    /// The length of each column of the data.
    scales: Vec<f64>,
}

impl Patch {
    /// `None` unless `g` is separable.
    pub fn around(problem: &Problem, point: &[f64]) -> Option<Self> {
        let d = point.len();
        let stretches = match problem.regulariser() {
            g if g.is_zero() => vec![Stretch::Free { slope: 0.0, room: f64::INFINITY }; d],
            g => g.term(d)?.stretches(point)?,
        };
        let mut bound = Mat::zeros(d, d);
        problem.losses().for_each(|loss| loss.add_curvature_bound(&mut bound));
        let scales = Vec::from_iter(
            (0..d).map(|k| if bound[(k, k)] > 0.0 { bound[(k, k)].sqrt() } else { 1.0 }),
        );
        let mut patch = Self { stretches, flat: Mat::zeros(d, 0), scales };
        let free = patch.free();
        if !free.is_empty() {
            let modes = decompose::symmetric_eigen(patch.scaled(&bound).as_ref())?;
            let count = modes.S().column_vector().iter().filter(|&&value| value < FLAT).count();
            patch.flat = Mat::zeros(d, count);
            for (place, &k) in free.iter().enumerate() {
                patch.flat.row_mut(k).copy_from(modes.U().get(place, ..count) / patch.scales[k]);
            }
        }
        Some(patch)
    }

    pub fn is_flat(&self) -> bool {
        self.flat.ncols() > 0
    }

    pub fn free(&self) -> Vec<usize> {
        let is_free = |&k: &usize| matches!(self.stretches[k], Stretch::Free { .. });
        (0..self.stretches.len()).filter(is_free).collect()
    }

    /// The block of a `matrix` on the free coordinates, for columns of length 1.
    fn scaled(&self, matrix: &Mat<f64>) -> Mat<f64> {
        let free = self.free();
        let block = select(matrix, &free, &free);
        Mat::from_fn(free.len(), free.len(), |j, k| {
            block[(j, k)] / (self.scales[free[j]] * self.scales[free[k]])
        })
    }

    /// The projection on the flat directions that is orthogonal in this `metric`.
    pub fn projection(&self, metric: &Mat<f64>) -> Option<Mat<f64>> {
        let pushed = self.flat.transpose() * metric;
        self.is_flat().then(|| &self.flat * invert(&(&pushed * &self.flat)) * pushed)
    }

    /// The minimiser on this face that is near `x`.
    pub fn minimiser(&self, problem: &Problem, mut x: Vec<f64>) -> Option<Vec<f64>> {
        let (d, free) = (x.len(), self.free());
        let flat = Mat::from_fn(free.len(), self.flat.ncols(), |j, k| {
            self.flat[(free[j], k)] * self.scales[free[j]]
        });
        for _ in 0..NEWTON_STEPS {
            let slope_of_g =
                |it: &Stretch| if let Stretch::Free { slope, .. } = it { *slope } else { 0.0 };
            let mut gradient = Vec::from_iter(self.stretches.iter().map(slope_of_g));
            let mut hessian = Mat::zeros(d, d);
            for loss in problem.losses() {
                loss.add_gradient(&x, &mut gradient);
                loss.add_hessian(&x, &mut hessian);
            }
            let system = self.scaled(&hessian) + &flat * flat.transpose();
            let slope = Col::from_fn(free.len(), |j| gradient[free[j]] / self.scales[free[j]]);
            let step = decompose::cholesky(system.as_ref())?.solve(slope);
            free.iter().zip(step.iter()).for_each(|(&k, step)| x[k] -= step / self.scales[k]);
        }
        Some(x)
    }
}

/// About the largest radius around `x` in which the Hessian of a `loss` changes by at most the `spread`. Both are
/// measured in the `stiffness`.
pub(super) fn radius(loss: &ShardLoss, x: &[f64], stiffness: &Mat<f64>, spread: f64) -> f64 {
    use hippo_core::loss::Loss;
    let inverse = invert(stiffness);
    let point = Col::from_fn(x.len(), |k| x[k]);
    let length = (point.transpose() * stiffness * &point + loss.value(x).abs()).sqrt();
    let fits = |radius: f64| {
        let values = relative_eigenvalues(&loss.curvature_spread(x, &inverse, radius), stiffness);
        values.is_some_and(|values| values[values.len() - 1] <= ROOM_IN_SPREAD * spread)
    };
    let [mut low, mut high] = RADIUS_POWERS;
    let mut best = 0.0;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        match fits(length * middle.exp2()) {
            true => (low, best) = (middle, length * middle.exp2()),
            false => high = middle,
        }
    }
    best
}

/// By how much a system with this `inverse` differs from the `stiffness`, measured in that.
pub(super) fn spread_of(inverse: &Mat<f64>, stiffness: &Mat<f64>) -> f64 {
    let values = relative_eigenvalues(&invert(inverse), stiffness).unwrap_or(vec![f64::INFINITY]);
    values.iter().map(|value| (value - 1.0).abs()).fold(0.0, f64::max) / ROOM_IN_SPREAD
}
