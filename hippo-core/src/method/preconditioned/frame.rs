//! The problem in the coordinates `z = Lᵀx`, in which the metric `B = LLᵀ` is the identity.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::Mat;

use super::watch::Watch;
use crate::driver::Variable;
use crate::hippo::mu_theta::{self, MuTheta};
use crate::hippo::step::Workspace;
use crate::linalg::{add_scaled, dense, dot};
use crate::metric::{Metric, Whitening};
use crate::problem::loss::{Constants, Flops};
use crate::problem::{Loss, Problem, Prox, Separable};
use crate::shaping::{Curvature, OwnCurvature, Stage, leverage};
use crate::support::{Costs, Result};

/// The power method comes to a leverage from below, so a smoothness is this many times its estimate.
const ESTIMATE_MARGIN: f64 = 1.1;

pub(super) struct Frame {
    problem: Problem,
    stage: Arc<Stage>,
    factor: Whitening,
    proxes: Mutex<Proxes>,
    /// Whether a loss has raised its smoothness since the method was made.
    pub has_stiffened: AtomicBool,
}

/// What each agent's prox keeps for the next. A prox is not told whose it is, so the calls take them in turn.
#[derive(Default)]
struct Proxes {
    kept: Vec<Option<KeptProx>>,
    calls: usize,
    work: Workspace,
}

struct KeptProx {
    weight: f64,
    holder: Option<usize>,
    solver: Box<dyn MuTheta>,
    image: Vec<f64>,
}

impl Frame {
    pub fn new(problem: &Problem, stage: Arc<Stage>) -> Arc<Self> {
        let kept = (0..problem.agents()).map(|_| None).collect();
        Arc::new(Self {
            factor: Whitening::of(&stage.metric.shared(1.0), problem.dimension()),
            proxes: Mutex::new(Proxes { kept, ..Proxes::default() }),
            has_stiffened: AtomicBool::new(false),
            problem: problem.clone(),
            stage,
        })
    }

    /// Each agent comes with the `constants` of its loss, and the curvature that it has given for the metric.
    /// After a reshaping that is its curvature where it stands, which is its `point`. The new constants are then estimates, and are watched.
    pub fn problem<'a>(
        self: &Arc<Self>,
        agents: impl Iterator<Item = (&'a Constants, &'a OwnCurvature)>,
        point: impl Fn(usize) -> Option<Vec<f64>>,
    ) -> Result<Problem> {
        let [least, most] = self.stretches();
        let (is_local, metric) = (self.stage.number > 0, self.stage.metric.shared(1.0));
        let loss = |(agent, (constants, own)): (usize, (&Constants, &OwnCurvature))| {
            let is_quadratic = self.problem.loss(agent).is_quadratic();
            let (curvature, convexity, smoothness) = match own {
                OwnCurvature::Matrix(own) => {
                    let curvature = self.curvature(own.clone());
                    let is_true = is_local || is_quadratic;
                    let least = if is_true { dense::smallest_eigenvalue(&curvature) } else { 0.0 };
                    let most = dense::largest_eigenvalue(&curvature);
                    (Some(curvature), least, most)
                }
                OwnCurvature::Rows(..) => {
                    let estimate = leverage::estimate(own, &self.stage.metric, &mut 0);
                    (None, 0.0, ESTIMATE_MARGIN * estimate)
                }
            };
            self.problem.fit_batches(
                agent,
                point(agent).as_deref(),
                &metric,
                &mut locked(&self.proxes).work.costs,
            );
            let constants = Constants {
                strong_convexity: convexity.max(least * constants.strong_convexity),
                // As in HIPPO, an agent whose loss is flat where it stands allows for the mean's curvature.
                smoothness: smoothness.max(f64::from(is_local)) + self.problem.roughness(agent),
                hessian_lipschitz: constants.hessian_lipschitz.map(|it| it * most.powf(1.5)),
            };
            let is_bound = self.problem.loss(agent).has_curvature_bound() && !is_local;
            let is_estimate = curvature.is_none() || !(is_bound || is_quadratic);
            // The noise of batches would pass for curvature.
            let is_watched = is_estimate && self.problem.slope_table(agent).is_none();
            let watch = is_watched.then(|| Mutex::new(Watch::new(constants.smoothness)));
            Whitened { frame: Arc::clone(self), agent, curvature, constants, watch }
        };
        let regulariser: Box<dyn Prox> = match self.problem.regulariser().is_zero() {
            true => Separable::NONE.into(),
            false => Regulariser { frame: Arc::clone(self), holder: None }.into(),
        };
        let share = |agent| -> Arc<dyn Prox> {
            Arc::new(Regulariser { frame: Arc::clone(self), holder: Some(agent) })
        };
        let problem = Problem::new(agents.enumerate().map(loss), regulariser)?;
        Ok(match self.problem.has_agent_proxes() {
            true => problem.with_shares((0..self.problem.agents()).map(share)),
            false => problem,
        })
    }

    /// The squared length of a step in `x`, over that in `z`, lies between these.
    fn stretches(&self) -> [f64; 2] {
        let d = self.problem.dimension();
        let (diagonal, spikes) = match &self.stage.metric {
            Curvature::Diagonal(entries) => (&entries[..], &[][..]),
            Curvature::LowRank(it) => (&it.shape().diagonal[..], &it.shape().directions[..]),
            Curvature::Full { .. } => {
                let traces = [
                    self.stage.metric.diagonal(),
                    dense::diagonal(&self.curvature(Mat::identity(d, d))),
                ];
                let [own, of_inverse] = traces.map(|entries| entries.iter().sum::<f64>());
                return [own.recip(), of_inverse];
            }
        };
        let largest = diagonal.iter().copied().fold(0.0, f64::max) + dot(spikes, spikes);
        [largest.recip(), diagonal.iter().copied().fold(f64::INFINITY, f64::min).recip()]
    }

    /// `x`
    pub fn point(&self, z: &[f64]) -> Vec<f64> {
        let mut x = z.to_vec();
        self.factor.colour_point(&mut x);
        x
    }

    /// `L⁻¹ M L⁻ᵀ`
    fn curvature(&self, matrix: Mat<f64>) -> Mat<f64> {
        let half = |mut matrix: Mat<f64>| {
            (0..matrix.ncols()).for_each(|k| self.factor.whiten(matrix.col_as_slice_mut(k)));
            matrix.transpose().to_owned()
        };
        let mut whitened = half(half(matrix));
        dense::mirror_lower(&mut whitened);
        whitened
    }

    /// Sets a `variable` in this frame to what the `old` one is in the `last`.
    pub fn restate(&self, variable: Variable<'_>, (old, last): (Variable<'_>, &Self)) {
        match (variable, old) {
            (Variable::Point(points), Variable::Point(old)) => {
                for (point, old) in points.iter_mut().zip(old.iter()) {
                    point.copy_from_slice(&last.point(old));
                    self.factor.whiten_point(point);
                }
            }
            (Variable::Force(forces, multiple), Variable::Force(old, old_multiple)) => {
                for (force, old) in forces.iter_mut().zip(old.iter()) {
                    force.fill(0.0);
                    last.factor.add_coloured(old, force);
                    self.factor.whiten(force);
                    force.iter_mut().for_each(|entry| *entry *= multiple / old_multiple);
                }
            }
            _ => unreachable!("a method lists its variables in one order"),
        }
    }

    /// What the proxes and the batches have cost.
    pub fn costs(&self) -> Costs {
        locked(&self.proxes).work.costs
    }

    /// What an agent's last prox gave, with its exact zeros.
    pub fn image(&self, agent: usize) -> Option<Vec<f64>> {
        locked(&self.proxes).kept[agent].as_ref().map(|kept| kept.image.clone())
    }

    /// Of taking a vector from one frame to the other and back.
    fn flops(&self) -> u64 {
        self.stage.metric.product_flops()
    }
}

/// `f_i(L⁻ᵀz)`
struct Whitened {
    frame: Arc<Frame>,
    agent: usize,
    /// `None` if the metric is matrix-free.
    curvature: Option<Mat<f64>>,
    constants: Constants,
    watch: Option<Mutex<Watch>>,
}

impl Whitened {
    fn loss(&self) -> &dyn Loss {
        self.frame.problem.loss(self.agent)
    }

    /// Then the frame is charged for each gradient, and nothing may be cached.
    fn draws_batches(&self) -> bool {
        self.frame.problem.slope_table(self.agent).is_some()
    }
}

impl Loss for Whitened {
    fn dimension(&self) -> usize {
        self.loss().dimension()
    }

    fn value(&self, z: &[f64]) -> f64 {
        self.loss().value(&self.frame.point(z))
    }

    fn add_gradient(&self, z: &[f64], out: &mut [f64]) {
        let mut gradient = vec![0.0; z.len()];
        let (frame, x) = (&*self.frame, self.frame.point(z));
        match frame.problem.slope_table(self.agent) {
            Some(mut table) => {
                table.add_gradient(&x, &mut gradient, &mut locked(&frame.proxes).work.costs)
            }
            None => self.loss().add_gradient(&x, &mut gradient),
        }
        self.frame.factor.whiten(&mut gradient);
        add_scaled(out, 1.0, &gradient);
        if self.watch.as_ref().is_some_and(|watch| locked(watch).sees(z, &gradient)) {
            self.frame.has_stiffened.store(true, Ordering::Relaxed);
        }
    }

    fn add_hessian(&self, z: &[f64], out: &mut Mat<f64>) {
        if self.is_quadratic() && self.curvature.is_some() {
            return self.add_curvature_bound(out);
        }
        let mut hessian = Mat::zeros(z.len(), z.len());
        self.loss().add_hessian(&self.frame.point(z), &mut hessian);
        dense::add_matrix(out, 1.0, &self.frame.curvature(hessian));
    }

    fn constants(&self) -> Constants {
        let raised = self.watch.as_ref().map(|watch| locked(watch).smoothness());
        Constants { smoothness: raised.unwrap_or(self.constants.smoothness), ..self.constants }
    }

    fn is_quadratic(&self) -> bool {
        self.loss().is_quadratic() && !self.draws_batches()
    }

    fn add_curvature_bound(&self, out: &mut Mat<f64>) {
        let Some(curvature) = &self.curvature else {
            return Metric::Scalar(self.smoothness()).add_to(out, 1.0);
        };
        let raised = self.watch.as_ref().map(|_| self.smoothness() / self.constants.smoothness);
        dense::add_matrix(out, raised.unwrap_or(1.0), curvature);
    }

    fn add_curvature_diagonal(&self, out: &mut [f64]) {
        match &self.curvature {
            // The agents' mean curvature is about the metric.
            None => out.iter_mut().for_each(|entry| *entry += 1.0),
            Some(curvature) => {
                let raised = self.smoothness() / self.constants.smoothness;
                add_scaled(
                    out,
                    if raised > 1.0 { raised } else { 1.0 },
                    &dense::diagonal(curvature),
                );
            }
        }
    }

    fn divergence(&self, z: &[f64], step: &[f64]) -> f64 {
        self.loss().divergence(&self.frame.point(z), &self.frame.point(step))
    }

    fn rows(&self) -> usize {
        if self.draws_batches() { 0 } else { self.loss().rows() }
    }

    /// A quadratic's Hessian has been paid for in the first sum.
    fn flops(&self) -> Flops {
        let own = self.loss().flops();
        let from_rows = if self.is_quadratic() { 0 } else { own.hessian };
        let whitening = self.frame.flops();
        let gradient = if self.draws_batches() { 0 } else { own.gradient };
        Flops::new(gradient + whitening, from_rows + self.dimension() as u64 * whitening)
    }
}

/// `g(L⁻ᵀz)`, whose prox is that of `g` in the metric.
struct Regulariser {
    frame: Arc<Frame>,
    /// The agent whose share it is, if agents have terms of their own.
    holder: Option<usize>,
}

impl Regulariser {
    fn term(&self) -> &dyn Prox {
        let problem = &self.frame.problem;
        self.holder.map_or(problem.regulariser(), |agent| problem.regulariser_at(agent))
    }
}

impl Prox for Regulariser {
    fn value(&self, z: &[f64]) -> f64 {
        self.term().value(&self.frame.point(z))
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let Frame { problem, stage, factor, proxes, .. } = &*self.frame;
        let Proxes { kept, calls, work } = &mut *locked(proxes);
        let (weight, zeros) = (weights[0], vec![0.0; v.len()]);
        let kept = &mut kept[self.holder.unwrap_or(*calls % problem.agents())];
        *calls += 1;
        kept.take_if(|kept| (kept.weight, kept.holder) != (weight, self.holder));
        let KeptProx { solver, image, .. } = kept.get_or_insert_with(|| KeptProx {
            weight,
            holder: self.holder,
            solver: {
                let seen =
                    self.holder.map_or_else(|| problem.clone(), |it| problem.as_seen_by(Some(it)));
                mu_theta::plain(&stage.metric.shared(weight), seen, 1.0)()
            },
            image: zeros.clone(),
        });
        factor.colour_point(v);
        solver.prox(v, &zeros, image, work);
        v.copy_from_slice(image);
        factor.whiten_point(v);
        work.costs.compute(self.frame.flops(), self.frame.flops());
    }

    fn is_indicator(&self) -> bool {
        self.term().is_indicator()
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
