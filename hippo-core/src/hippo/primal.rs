//! Each agent's `H_i`, prepared once for every step that it will take.

use super::newton::{Accuracy, NewtonSolver};
use super::{Config, NewtonPolicy, penalty};
use crate::cost::{Costs, factorisation_flops};
use crate::instance::Instance;
use crate::iteration::StepKind;
use crate::linalg::{AnyShape, Block, Map, Maps, Shape};
use crate::metric::Metric;
use crate::oracle::Oracle;

/// All that an agent's primal update reads and never writes.
pub(super) struct Primal {
    pub oracle: Oracle,
    pub newton: NewtonPolicy,
    /// Each agent's systems, for a gradient and for a Newton step.
    pub systems: Vec<[System; 2]>,
    pub inverses: Maps,
    /// `H_i − J_i` of the agents that solve afresh.
    pub fixed_parts: Vec<Metric>,
    pub control: StepControl,
    pub dimension: usize,
    pub factorisation_flops: u64,
}

/// How a Newton step on a loss that is not quadratic is controlled.
pub(super) enum StepControl {
    None,
    /// With each `|f_i(0)|`, and the rounds in an epoch.
    Safeguard {
        loss_scales: Vec<f64>,
        epoch: f64,
    },
    Exact,
}

impl StepControl {
    fn of(instance: &Instance, config: &Config) -> Self {
        let problem = instance.problem();
        let origin = vec![0.0; instance.dimension()];
        match config {
            Config { exact: true, .. } => Self::Exact,
            Config { safeguard: true, .. } if !problem.is_quadratic() => Self::Safeguard {
                loss_scales: problem.losses().map(|loss| loss.value(&origin).abs()).collect(),
                epoch: instance.epoch() as f64,
            },
            _ => Self::None,
        }
    }

    pub fn accuracy(&self, agent: usize, round: u64) -> Accuracy {
        match self {
            Self::None => Accuracy::OneStep,
            Self::Safeguard { loss_scales, epoch } => {
                Accuracy::safeguarded(loss_scales[agent], round as f64 / epoch)
            }
            Self::Exact => Accuracy::Within(0.0),
        }
    }
}

/// How `H_i step = slope` is solved.
#[derive(Clone, Copy)]
pub(super) enum System {
    Cached(Map),
    Afresh(u32),
    Never,
}

/// One task's scratch space, so that a step allocates nothing.
pub(super) struct Workspace {
    pub vectors: [Vec<Block>; 2],
    pub solver: Solver,
}

/// The part of a workspace that only uncached Newton steps touch.
pub(super) struct Solver {
    pub newton: NewtonSolver,
    pub costs: Costs,
}

impl Primal {
    pub fn new(instance: &Instance, config: &Config, costs: &mut Costs) -> Self {
        let problem = instance.problem();
        let dimension = instance.dimension();
        let mut primal = Self {
            oracle: if config.is_ill_conditioned {
                Oracle::uncached(problem)
            } else {
                Oracle::new(problem, costs)
            },
            newton: config.newton.clone(),
            systems: Vec::new(),
            inverses: Maps::new(dimension),
            fixed_parts: Vec::new(),
            control: StepControl::of(instance, config),
            dimension,
            factorisation_flops: factorisation_flops(dimension),
        };
        primal.prepare_systems(instance, config, costs);
        primal
    }

    /// Forms what is constant of each `H_i`, for the penalties of `config`.
    pub fn prepare_systems(&mut self, instance: &Instance, config: &Config, costs: &mut Costs) {
        let Self { oracle, inverses, fixed_parts, .. } = self;
        let problem = instance.problem();
        let holders = config.holders(instance);
        let dimension = instance.dimension();
        let factorisation_flops = factorisation_flops(dimension);
        let taking =
            |kind| (0..instance.agents()).filter(move |&agent| config.newton.may_take(agent, kind));
        let dense =
            taking(StepKind::Newton).filter(|&agent| problem.loss(agent).is_quadratic()).count();
        let spiked = taking(StepKind::Gradient)
            .filter(|&agent| config.damping[agent].as_scalar().is_none())
            .count();
        *inverses = Maps::with_room(dimension, dense, spiked);
        fixed_parts.clear();
        let systems_of = |(agent, edges): (usize, Metric)| {
            let damping = &config.damping[agent];
            let with_mu_theta = |metric: Metric| match holders.contains(&agent) {
                true => metric.plus(config.mu_theta_at(agent), dimension),
                false => metric,
            };
            let fixed = || with_mu_theta(edges.clone().plus(damping, dimension));
            [StepKind::Gradient, StepKind::Newton].map(|kind| match kind {
                _ if !config.newton.may_take(agent, kind) => System::Never,
                StepKind::Gradient => {
                    let inverse = match damping {
                        Metric::Spiked { .. } => {
                            inverses.push_inverse_of_sum(&with_mu_theta(edges.clone()), damping)
                        }
                        _ => inverses.push(&fixed().inverse()),
                    };
                    if matches!(inverse, Map::Dense(_)) {
                        costs.compute(factorisation_flops, factorisation_flops);
                    }
                    System::Cached(inverse)
                }
                StepKind::Newton if problem.loss(agent).is_quadratic() => {
                    let matrix = Metric::Matrix(oracle.constant_hessian(agent, costs))
                        .plus(&fixed(), dimension);
                    costs.compute(0, factorisation_flops);
                    System::Cached(inverses.push(&matrix.inverse()))
                }
                StepKind::Newton => {
                    fixed_parts.push(fixed());
                    System::Afresh(fixed_parts.len() as u32 - 1)
                }
            })
        };
        let sums = penalty::sums(&config.edge_penalty, instance.graph(), dimension);
        self.systems = sums.enumerate().map(systems_of).collect();
    }

    pub fn workspace(&self) -> Workspace {
        let vector = vec![Block::ZERO; AnyShape::of(self.dimension).width()];
        let newton =
            NewtonSolver::new(if self.fixed_parts.is_empty() { 0 } else { self.dimension });
        Workspace {
            vectors: [vector.clone(), vector],
            solver: Solver { newton, costs: Costs::default() },
        }
    }

    /// Roughly the flops of one agent's step, to judge whether threads would pay.
    pub fn typical_flops(&self) -> u64 {
        let solve = if self.fixed_parts.is_empty() {
            self.dimension as u64
        } else {
            self.factorisation_flops
        };
        self.oracle.typical_flops() + solve
    }
}
