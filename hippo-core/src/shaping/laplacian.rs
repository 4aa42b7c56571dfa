//! Solves `L_s u = b` roughly, in time nearly linear in the edges of any connected graph.

use approx_chol::Factor;
use approx_chol::input::Laplacian;

use crate::instance::Graph;
use crate::linalg::{add_scaled, dot};
use crate::support::stop_if_cancelled;

/// The residual left, over an average mode's part of `b`. A bottleneck is one mode among `m`, and must be found.
const TOLERANCE: f64 = 0.05;
/// The degrees alone precondition a well-connected graph in this many steps. Its factor would cost far more.
const STEPS_WITH_DEGREES: usize = 30;
/// A factor needs about ten. This only bounds the work.
const STEPS_WITH_FACTOR: usize = 200;

/// Conjugate gradients, with an approximate Cholesky factor (Gao, Kyng and Spielman) once the graph has shown that it needs one.
pub(super) struct LaplacianSolver<'a> {
    graph: &'a Graph,
    factor: Option<Factor<f64>>,
}

impl<'a> LaplacianSolver<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, factor: None }
    }

    /// The potentials under which each agent injects these currents, and all drain their sum equally.
    pub fn potentials(&mut self, mut injected: Vec<f64>) -> Vec<f64> {
        let mean = injected.iter().sum::<f64>() / injected.len() as f64;
        injected.iter_mut().for_each(|current| *current -= mean);
        let (potentials, has_converged) = self.iterate(&injected);
        if has_converged || self.factor.is_some() {
            return potentials;
        }
        let (from, to): (Vec<_>, Vec<_>) =
            self.graph.edges().map(|(i, j)| (i as u32, j as u32)).unzip();
        let laplacian = Laplacian::new(injected.len(), &from, &to).expect("edges between agents");
        self.factor = Some(approx_chol::factorize(laplacian).expect("a Laplacian has a factor"));
        self.iterate(&injected).0
    }

    /// The potentials, and whether they met the tolerance.
    fn iterate(&self, injected: &[f64]) -> (Vec<f64>, bool) {
        let agents = injected.len();
        let steps = if self.factor.is_some() { STEPS_WITH_FACTOR } else { STEPS_WITH_DEGREES };
        let goal = TOLERANCE.powi(2) * dot(injected, injected) / agents as f64;
        let mut residual = injected.to_vec();
        let [mut potentials, mut direction, mut image] = [(); 3].map(|()| vec![0.0; agents]);
        let mut last_energy = f64::INFINITY;
        for _ in 0..steps {
            if dot(&residual, &residual) <= goal {
                return (potentials, true);
            }
            stop_if_cancelled();
            self.precondition(&residual, &mut image);
            let energy = dot(&residual, &image);
            let kept = energy / last_energy;
            direction.iter_mut().zip(&image).for_each(|(old, new)| *old = new + kept * *old);
            last_energy = energy;

            for (i, image) in image.iter_mut().enumerate() {
                *image = self.graph.neighbours(i).map(|j| direction[i] - direction[j]).sum();
            }
            let length = energy / dot(&direction, &image);
            add_scaled(&mut potentials, length, &direction);
            add_scaled(&mut residual, -length, &image);
        }
        (potentials, false)
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64]) {
        match &self.factor {
            Some(factor) => factor.solve_into(residual, out).expect("an entry for each agent"),
            None => (0..out.len()).for_each(|i| out[i] = residual[i] / self.graph.degree(i) as f64),
        }
    }
}
