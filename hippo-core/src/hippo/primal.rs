//! Each agent's `H_i`, prepared once for every step that it will take.

use std::cell::OnceCell;
use std::ops::Range;

use super::fixed::{FixedPart, SharedTerms};
use super::newton::{Accuracy, Allowance, NewtonSolver};
use super::rows::RowSpace;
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
    pub fixed_parts: Vec<FixedPart>,
    /// For a wide LASSO, which needs none of those.
    pub rows: Option<RowSpace>,
    pub control: StepControl,
    pub dimension: usize,
    pub factorisation_flops: u64,
}

/// How a Newton step on a loss that is not quadratic is controlled.
pub(super) enum StepControl {
    None,
    Safeguard(Vec<Allowance>),
    Exact,
}

impl StepControl {
    fn of(instance: &Instance, config: &Config) -> Self {
        let problem = instance.problem();
        let allowance = |agent| Allowance::of(instance, config, problem.loss(agent));
        match config {
            Config { exact: true, .. } => Self::Exact,
            Config { safeguard: true, .. } if !problem.is_quadratic() => {
                Self::Safeguard(problem.held().map(allowance).collect())
            }
            _ => Self::None,
        }
    }

    pub fn accuracy(&self, agent: usize, round: u64) -> Accuracy {
        match self {
            Self::None => Accuracy::OneStep,
            Self::Safeguard(allowances) => Accuracy::Within(allowances[agent].in_round(round)),
            Self::Exact => Accuracy::Within(0.0),
        }
    }
}

/// How `H_i step = slope` is solved.
#[derive(Clone, Copy)]
pub(super) enum System {
    Cached(Map),
    /// From the Hessian at the agent's point, or one that it has kept. With its place among the fixed parts.
    Afresh(u32),
    InRows,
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
    /// Room for a number for each of an agent's rows.
    pub per_row: Vec<f64>,
    pub costs: Costs,
}

impl Primal {
    pub fn new(instance: &Instance, config: &Config, costs: &mut Costs) -> Self {
        let problem = instance.problem();
        let dimension = instance.dimension();
        let rows = RowSpace::of(instance, config, costs);
        let mut primal = Self {
            oracle: if config.is_ill_conditioned || rows.is_some() {
                Oracle::uncached(problem)
            } else {
                Oracle::new(problem, costs)
            },
            newton: if problem.is_pooled() {
                config.newton.for_agents(problem.held())
            } else {
                config.newton.clone()
            },
            systems: Vec::new(),
            inverses: Maps::new(dimension),
            fixed_parts: Vec::new(),
            rows,
            control: StepControl::of(instance, config),
            dimension,
            factorisation_flops: factorisation_flops(dimension),
        };
        primal.prepare_systems(instance, config, costs);
        primal
    }

    /// Forms what is constant of each `H_i`, for the penalties of `config`.
    pub fn prepare_systems(&mut self, instance: &Instance, config: &Config, costs: &mut Costs) {
        let problem = instance.problem();
        if self.rows.is_some() {
            self.systems = vec![[System::Never, System::InRows]; problem.held().len()];
            return;
        }
        let Self { oracle, inverses, fixed_parts, .. } = self;
        let holders = config.holders(instance);
        let dimension = instance.dimension();
        let factorisation_flops = factorisation_flops(dimension);
        let taking =
            |kind| problem.held().filter(move |&agent| config.newton.may_take(agent, kind));
        let dense =
            taking(StepKind::Newton).filter(|&agent| problem.loss(agent).is_quadratic()).count();
        let spiked = taking(StepKind::Gradient)
            .filter(|&agent| config.damping[agent].as_scalar().is_none())
            .count();
        *inverses = Maps::with_room(dimension, dense, spiked);
        fixed_parts.clear();
        let shared = OnceCell::new();
        let systems_of = |((place, agent), bundles): ((usize, usize), Vec<(usize, f64)>)| {
            let degree = instance.graph().degree(agent);
            let edges = || penalty::sum(&config.edge_penalty, &bundles, degree, dimension);
            let damping = &config.damping[agent];
            let with_mu_theta = |metric: Metric| match holders.contains(&agent) {
                true => metric.plus(config.mu_theta_at(agent), dimension),
                false => metric,
            };
            let fixed = || with_mu_theta(edges().plus(damping, dimension));
            [StepKind::Gradient, StepKind::Newton].map(|kind| match kind {
                _ if !config.newton.may_take(agent, kind) => System::Never,
                StepKind::Gradient => {
                    let inverse = match damping {
                        Metric::Spiked { .. } => {
                            inverses.push_inverse_of_sum(&with_mu_theta(edges()), damping)
                        }
                        _ => inverses.push(&fixed().inverse()),
                    };
                    if matches!(inverse, Map::Dense(_)) {
                        costs.compute(factorisation_flops, factorisation_flops);
                    }
                    System::Cached(inverse)
                }
                StepKind::Newton if problem.loss(agent).is_quadratic() => {
                    let matrix = Metric::Matrix(oracle.constant_hessian(place, costs))
                        .plus(&fixed(), dimension);
                    costs.compute(0, factorisation_flops);
                    System::Cached(inverses.push(&matrix.inverse()))
                }
                StepKind::Newton => {
                    fixed_parts.push(match config.keeps_hessian(problem.loss(agent)) {
                        true => {
                            let shared = shared.get_or_init(|| SharedTerms::of(config));
                            shared.fixed_part(config, agent, &bundles, holders.contains(&agent))
                        }
                        false => FixedPart::summed(fixed()),
                    });
                    System::Afresh(fixed_parts.len() as u32 - 1)
                }
            })
        };
        let bundles = penalty::bundle_weights(&config.edge_penalty, instance);
        self.systems = problem.held().enumerate().zip(bundles).map(systems_of).collect();
    }

    /// For a task that handles this `stretch` of the agents.
    pub fn workspace(&self, config: &Config, stretch: Range<usize>) -> Workspace {
        let vector = vec![Block::ZERO; AnyShape::of(self.dimension).width()];
        let dimension = if self.fixed_parts.is_empty() { 0 } else { self.dimension };
        let keeps = |&agent: &usize| {
            self.newton.may_take(agent, StepKind::Newton)
                && config.keeps_hessian(self.oracle.loss(agent))
        };
        let solver = Solver {
            newton: NewtonSolver::new(dimension, stretch.filter(keeps)),
            per_row: vec![0.0; self.rows.as_ref().map_or(0, RowSpace::most_rows)],
            costs: Costs::default(),
        };
        Workspace { vectors: [vector.clone(), vector], solver }
    }

    /// Roughly the flops of one agent's step, to judge whether threads would pay.
    pub fn typical_flops(&self) -> u64 {
        let solve = match (&self.rows, self.fixed_parts.is_empty()) {
            (Some(rows), _) => 2 * rows.pass_flops(0),
            (None, true) => self.dimension as u64,
            (None, false) => self.factorisation_flops,
        };
        self.oracle.typical_flops() + solve
    }
}
