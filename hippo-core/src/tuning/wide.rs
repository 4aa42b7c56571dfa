//! Curvature penalties for a LASSO with fewer rows than features, without a `d × d` matrix.
//!
//! The mean Hessian `Q̄` then has low rank, and its product with a few more random vectors than there are rows
//! determines it (Nyström's formula). The network sums that product, so no agent's rows are sent.

use std::sync::Arc;

use faer::Mat;
use rand::RngExt;

use crate::hippo::shaping::{HolderPenalties, Shaping, Sketch, Source, shared_mu_theta};
use crate::hippo::{Config, EdgePenalty, ProxAt, SharedPenalty};
use crate::instance::Instance;
use crate::linalg::{Cholesky, dense};
use crate::metric::{DiagonalPlusLowRank, LowRank, Metric};
use crate::problem::Problem;
use crate::shaping::sketch::SPARE_MIXTURES;
use crate::shaping::{Flows, Injection};
use crate::support::{Stream, factorisation_flops};
use crate::wave::Tree;

/// With fewer features, full matrices cost little.
pub(super) const LEAST_FEATURES: usize = 128;
/// The spare vectors make the sketch's core singular, so its diagonal grows by this part.
const CORE_INFLATION: f64 = 1e-12;
/// Where `Q̄` is 0 only `g` decides, and it moves a coordinate by `γ` over the penalty. So a coordinate's
/// penalty there is its curvature, times this, times `γ` over the weight that would hold it at 0.
const FLOOR: f64 = 1e-2;
/// A smaller part of the curvature would magnify rounding too much.
const LEAST_FLOOR: f64 = 1e-9;
/// Below this part of `γ_max`, far more coordinates than rows may be free, and their factor is a full matrix.
const LEAST_WEIGHT: f64 = 1e-7;
/// Under its full `μ_θ`, each holder would fit the first rounds' errors with as many coordinates as there are
/// rows, and exchange most of them in every round. So `μ_θ` starts at this part of it, times `γ/γ_max`.
const FIRST_SOFTNESS: f64 = 0.02;
/// It reaches its full size in this many reshapings.
const STIFFENINGS: u32 = 9;
/// The matrices of the set-up, and the columns of `Q̄` that the holders keep, are about this many times the data.
const COPIES_OF_THE_DATA: f64 = 12.0;

/// A problem that suits these penalties.
#[derive(Debug)]
pub struct Wide {
    rows: usize,
    gamma: f64,
    /// `Σ∇f_i(0)`
    slope: Vec<f64>,
}

impl Wide {
    /// `None` unless it is least squares with no ridge, with an ℓ1 term, and wide.
    pub(super) fn of(problem: &Problem) -> Option<Self> {
        let d = problem.dimension();
        if d < LEAST_FEATURES || !problem.is_least_squares() || problem.has_agent_proxes() {
            return None;
        }
        let gamma = problem.l1_weight()?;
        let rows = problem.predictions().filter(|&rows| rows < d)?;
        let slope = problem.gradient(&vec![0.0; d]);
        let is_sparse = slope.iter().all(|slope| gamma >= LEAST_WEIGHT * slope.abs());
        is_sparse.then_some(Self { rows, gamma, slope })
    }

    pub(super) fn rank(&self) -> usize {
        (self.rows + SPARE_MIXTURES).min(self.slope.len())
    }

    /// The memory for the matrices, and for the factor of each agent's prox.
    pub(super) fn bytes(&self, agents: usize) -> f64 {
        let rank = self.rank() as f64;
        8.0 * rank * (COPIES_OF_THE_DATA * self.slope.len() as f64 + 0.5 * agents as f64 * rank)
    }

    /// Gives `config` its penalties, with `g` at every agent.
    pub(super) fn shape(&self, instance: &Instance, scale: f64, config: &mut Config) {
        let problem = instance.problem();
        let graph = instance.graph();
        let agents = graph.agents();
        let scales = problem.scales();
        let factor = self.sketch(problem, &scales);
        let shape = Metric::LowRank(LowRank::of(DiagonalPlusLowRank {
            diagonal: self.floor(&scales, agents).into(),
            weight: 1.0,
            directions: factor.row_iter().flat_map(|row| row.iter().copied()).collect(),
        }));

        // An agent's rows span directions that no other's do, so its leverage is m.
        let injection = Injection::of(agents as f64);
        let flows = Flows::of(graph, &[]);
        let weight = |edge| scale * flows.weight(edge, [injection; 2]);
        let weights = (0..graph.edge_count()).map(weight).collect();
        let steepest = self.slope.iter().fold(0.0, |most: f64, slope| most.max(slope.abs()));
        let softness = FIRST_SOFTNESS * (self.gamma / steepest).min(1.0);
        config.prox_at = ProxAt::All;
        config.reshapes = true;
        config.adopt(Shaping {
            tree: Arc::new(Tree::of(graph)),
            mu_theta: HolderPenalties::alike(
                shape.times(softness * scale * shared_mu_theta(&flows, injection)),
            ),
            edge_penalty: EdgePenalty::Shared(SharedPenalty { shape, weights }),
            source: Source::Sketch(Arc::new(self.sums(softness))),
        });
    }

    /// `Lᵀ`, for `Q̄ = Y(ΩᵀY)⁻¹Yᵀ = LLᵀ` with `Y = Q̄Ω`.
    fn sketch(&self, problem: &Problem, scales: &[f64]) -> Mat<f64> {
        let mut random = Stream::Analysis.random(0);
        let mut probes = Mat::zeros(self.rank(), scales.len());
        for (k, scale) in scales.iter().enumerate() {
            let size = scale.sqrt().recip();
            probes.col_as_slice_mut(k).fill_with(|| size * (random.random::<f64>() - 0.5));
        }
        let data = problem.least_squares_rows().expect("a wide problem is least squares");
        let images = &probes * &data.columns / problem.agents() as f64;
        let mut sketch = images * data.columns.transpose();
        problem.pool().sum_entries(&mut sketch);

        let mut core = Mat::zeros(self.rank(), self.rank());
        dense::add_lower_product(&mut core, sketch.as_ref(), probes.transpose());
        let diagonal = crate::problem::without_zeros(&dense::diagonal(&core));
        dense::add_diagonal(&mut core, CORE_INFLATION, &diagonal);
        Cholesky::of(&core).whiten_columns(sketch.as_mut());
        problem.pool().agree_on_entries(&mut sketch);
        sketch
    }

    /// The diagonal that makes `Q̄` definite.
    fn floor(&self, scales: &[f64], agents: usize) -> Vec<f64> {
        let scaled_slopes =
            self.slope.iter().zip(scales).map(|(slope, it)| slope.abs() / it.sqrt());
        let steepest = scaled_slopes.fold(0.0, f64::max);
        let part = |scale: f64| FLOOR * self.gamma / (steepest * scale.sqrt());
        scales.iter().map(|&it| part(it).clamp(LEAST_FLOOR, FLOOR) * it / agents as f64).collect()
    }

    /// Up the tree go the count of rows, the scales and the slope, and down it the rank and the scales. Then
    /// `Y` goes up, and `L`, the floor and the `softness` of the first `μ_θ` come down.
    fn sums(&self, softness: f64) -> Sketch {
        let (d, rank) = (self.slope.len(), self.rank());
        Sketch {
            rows: self.rows,
            lengths: [[2 * d + 1, d + 1], [rank * d, rank * d + d + 1]],
            row_flops: [4 * d, 4 * d * rank].map(|flops| flops as u64),
            root_flops: [0, (3 * d * rank * rank) as u64 + 2 * factorisation_flops(rank)],
            stiffenings: STIFFENINGS,
            growth: softness.powf(-1.0 / f64::from(STIFFENINGS)),
        }
    }
}
