//! The yardstick: the agents sum their gradients and Hessians up a tree, and its root takes a proximal Newton step.
//!
//! It uses the wave that forms HIPPO's metric, so it runs under any activation, and on links that lose messages.

use faer::Mat;

use super::rival::{MetricUse, Parameter, Rival, Trials, building};
use crate::driver::{Method, StepKind};
use crate::instance::{Awake, Instance};
use crate::linalg::{Field, dense, difference};
use crate::link::{Version, Words};
use crate::problem::prox::scaled::{FullMetric, KeptFactor, Model, ScaledProx};
use crate::problem::{Oracle, Problem, without_zeros};
use crate::shaping::Form;
use crate::support::{Costs, Requirement, Result, positive};
use crate::wave::{Bulletin, Host, Parcel, Relay, Report};

/// The model's curvature is the Hessian plus a part of the losses' bound, which starts at this. The next sum shows whether
/// the step has descended. If so that part is divided by the next constant; if not it is multiplied, up to 1.
const FIRST_DAMPING: f64 = 1e-3;
const DAMPING_CHANGE: f64 = 10.0;
/// This part of the bound's diagonal makes a singular model definite.
const LEAST_DAMPING: f64 = 1e-13;
/// A step descends if curvature takes back no more than this part of the promised fall.
const CURVATURE_SHARE: f64 = 0.9;

pub(super) struct TreeNewton {
    instance: Instance,
    relay: Relay,
    agents: Agents,
    costs: Costs,
}

struct Agents {
    problem: Problem,
    oracle: Oracle,
    /// The length of a step, as a part of Newton's.
    step: f64,
    /// The point that each has last been sent, and the one from which the root has stepped to that.
    x: Field,
    base: Field,
    /// `None` until the first sum has arrived.
    root: Option<Root>,
}

/// What the root knows of its base.
struct Root {
    gradient: Vec<f64>,
    hessian: Mat<f64>,
    bound: Mat<f64>,
    damping: f64,
    /// The model's curvature along the step that is on trial.
    promised: f64,
}

impl TreeNewton {
    pub const RIVAL: Rival = Rival {
        name: "tree-newton",
        parameters: &[Parameter::Step],
        needs: &[Requirement::NoCompression, Requirement::NoNoise],
        takes_one_way_links: false,
        keeps_hessians: true,
        weaknesses: &[],
        metric: MetricUse::Needless,
        trials: Trials::None,
        resolve: |_, values| {
            let step = values.step_or(|| Ok(1.0))?;
            building(move |instance| Self::new(instance, step))
        },
    };

    fn new(instance: &Instance, step: f64) -> Result<Self> {
        Self::RIVAL.needs.iter().try_for_each(|need| need.check(instance, Self::RIVAL.name))?;
        let x = Field::zeros(instance.agents(), instance.dimension());
        let agents = Agents {
            problem: instance.problem().clone(),
            oracle: Oracle::uncached(instance.problem()),
            step: positive("the step", step)?,
            base: x.clone(),
            x,
            root: None,
        };
        let relay = Relay::new(instance);
        Ok(Self { instance: instance.clone(), relay, agents, costs: Costs::default() })
    }
}

impl Root {
    /// The minimiser of its model about `base`.
    fn step(&mut self, problem: &Problem, base: &[f64], step: f64, costs: &mut Costs) -> Vec<f64> {
        let mut curvature = (&self.hessian + &self.bound * self.damping) / step;
        let scales = without_zeros(&dense::diagonal(&self.bound));
        dense::add_diagonal(&mut curvature, LEAST_DAMPING, &scales);
        let regulariser = problem.regulariser();
        let metric = FullMetric::new(curvature, regulariser);
        let model = Model { regulariser, metric: &metric, centre: base, slope: &self.gradient };
        let mut solver = ScaledProx::default();
        let (next, flops) = solver.minimise(model, &mut KeptFactor::new(&metric));
        costs.compute(flops, flops);
        self.promised = metric.quadratic_form(&difference(next, base));
        next.to_vec()
    }
}

impl Host for Agents {
    fn due(&self, _: usize, _: u32) -> Option<u64> {
        Some(0)
    }

    /// Its gradient, and its Hessian unless the root has that. Unless that is constant, the first sum also has the bound
    /// on it, and each later one the divergence of the step on trial.
    fn contribute(&mut self, agent: usize, number: u32, costs: &mut Costs) -> Parcel {
        let Self { problem, oracle, .. } = &*self;
        let (x, base, d) = (&self.x[agent], &self.base[agent], problem.dimension());
        let (is_first, is_constant) = (number == 1, problem.is_quadratic());
        let mut sums = vec![0.0; d];
        oracle.add_plain_gradient(agent, x, &mut sums, costs);
        let mut matrix = Mat::zeros(d, d);
        if is_first || !is_constant {
            oracle.add_hessian(agent, x, &mut matrix, costs);
            sums.extend(Form::Full.pack(&matrix));
        }
        if is_first && !is_constant {
            matrix.fill(0.0);
            problem.loss(agent).add_curvature_bound(&mut matrix);
            let flops = problem.loss(agent).flops().hessian;
            costs.compute(flops, flops);
            costs.read(problem.loss(agent).rows());
            sums.extend(Form::Full.pack(&matrix));
        } else if !is_constant {
            sums.push(oracle.divergence(agent, base, &difference(x, base), costs));
        }
        sums.into()
    }

    /// Whether the step on trial stands, and the next point.
    fn conclude(&mut self, agent: usize, _: Version, total: &Report, costs: &mut Costs) -> Parcel {
        let (d, is_constant) = (self.problem.dimension(), self.problem.is_quadratic());
        let mut sums = Words(&total.sums.floats);
        let gradient = sums.floats(d).to_vec();
        let mut matrix = || Form::Full.unpack(sums.floats(Form::Full.length(d)), d);
        let mut stands = true;
        let root = match &mut self.root {
            None => {
                let hessian = matrix();
                let (bound, damping) =
                    if is_constant { (hessian.clone(), 0.0) } else { (matrix(), FIRST_DAMPING) };
                self.root.insert(Root { gradient, hessian, bound, damping, promised: 0.0 })
            }
            Some(root) if is_constant => {
                root.gradient = gradient;
                root
            }
            Some(root) => {
                let hessian = matrix();
                stands = sums.float() <= CURVATURE_SHARE * root.promised;
                if stands {
                    (root.gradient, root.hessian) = (gradient, hessian);
                }
                let change = if stands { DAMPING_CHANGE.recip() } else { DAMPING_CHANGE };
                root.damping = (change * root.damping).clamp(LEAST_DAMPING, 1.0);
                root
            }
        };
        let base = if stands { &self.x[agent] } else { &self.base[agent] };
        [vec![f64::from(stands)], root.step(&self.problem, base, self.step, costs)].concat().into()
    }

    fn read(&mut self, agent: usize, bulletin: &Bulletin, _: &mut Costs) -> f64 {
        let mut contents = Words(&bulletin.contents.floats);
        if contents.count() > 0 {
            self.base[agent].copy_from_slice(&self.x[agent]);
        }
        self.x[agent].copy_from_slice(contents.0);
        0.0
    }
}

impl Method for TreeNewton {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        self.relay.round(awake, &mut self.agents, &mut self.costs)
    }

    fn iterates(&self) -> &Field {
        &self.agents.x
    }

    fn solution(&self) -> Vec<f64> {
        self.agents.x[self.relay.root()].to_vec()
    }

    fn costs(&self) -> Costs {
        self.costs
    }

    fn instance(&self) -> Option<&Instance> {
        Some(&self.instance)
    }

    fn step_kind(&self, _: usize) -> StepKind {
        StepKind::Newton
    }

    fn setup_rounds(&self) -> Option<u64> {
        self.relay.wave.setup_rounds()
    }

    fn efforts(&self) -> &[(u32, u64)] {
        self.relay.wave.efforts()
    }
}
