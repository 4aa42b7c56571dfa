//! The primal update, which both protocols share.

use super::holder::Holders;
use super::newton::{Effort, Local, NewtonSolver};
use super::{Config, NewtonPolicy, StepKind, penalty};
use crate::cost::factorisation_flops;
use crate::linalg::{AnyShape, Block, Map, Maps, Shape, floats, floats_mut};
use crate::method::Oracle;
use crate::{Costs, Instance, Metric};

/// All that an agent's primal update reads and never writes.
pub(super) struct Primal {
    oracle: Oracle,
    pub newton: NewtonPolicy,
    /// Each agent's systems, for a gradient and for a Newton step.
    systems: Vec<[System; 2]>,
    inverses: Maps,
    /// `H_i − J_i` of the agents that solve afresh.
    fixed_parts: Vec<Metric>,
    care: Care,
    dimension: usize,
    factorisation_flops: u64,
}

/// What a Newton step on a loss that is not quadratic is held to.
enum Care {
    None,
    /// With each `|f_i(0)|`, and the rounds in an epoch.
    Safeguard {
        loss_scales: Vec<f64>,
        epoch: f64,
    },
    Exact,
}

impl Care {
    fn of(instance: &Instance, config: &Config) -> Self {
        let (problem, origin) = (instance.problem(), vec![0.0; instance.dimension()]);
        match config {
            Config { exact: true, .. } => Self::Exact,
            Config { safeguard: true, .. } if !problem.is_quadratic() => Self::Safeguard {
                loss_scales: problem.losses().map(|loss| loss.value(&origin).abs()).collect(),
                epoch: instance.epoch() as f64,
            },
            _ => Self::None,
        }
    }

    fn effort(&self, agent: usize, round: u64) -> Effort {
        match self {
            Self::None => Effort::OneStep,
            Self::Safeguard { loss_scales, epoch } => {
                Effort::safeguarded(loss_scales[agent], round as f64 / epoch)
            }
            Self::Exact => Effort::Within(0.0),
        }
    }
}

/// How `H_i u = slope` is solved.
#[derive(Clone, Copy)]
enum System {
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
    newton: NewtonSolver,
    pub costs: Costs,
}

/// What a step needs beside its agent's own state.
pub(super) struct Context<'a> {
    pub round: u64,
    pub holders: &'a Holders,
    pub solver: &'a mut Solver,
    /// A local tally, which can stay in registers.
    pub costs: &'a mut Costs,
}

impl Primal {
    pub fn new(instance: &Instance, config: &Config, costs: &mut Costs) -> Self {
        let (problem, dimension) = (instance.problem(), instance.dimension());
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
            care: Care::of(instance, config),
            dimension,
            factorisation_flops: factorisation_flops(dimension),
        };
        primal.prepare_systems(instance, config, costs);
        primal
    }

    /// Forms what is constant of each `H_i`, for the penalties of `config`.
    pub fn prepare_systems(&mut self, instance: &Instance, config: &Config, costs: &mut Costs) {
        let Self { oracle, inverses, fixed_parts, .. } = self;
        let (problem, holders) = (instance.problem(), config.holders(instance));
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

    /// `x_i⁺ = x_i − u`, with `u = H_i⁻¹(∇f_i(x_i) + pull + [i holds g](λ + μ_θ(x_i − θ)))`.
    /// On entry `slope` holds the neighbours' pull.
    #[inline(always)]
    pub fn descend<S: Shape>(
        &self,
        shape: S,
        agent: usize,
        x: &mut [Block],
        [slope, u]: [&mut [Block]; 2],
        context: &mut Context<'_>,
    ) {
        let Context { round, holders, solver, costs } = context;
        self.oracle.add_gradient(shape, agent, x, slope, costs);
        holders.add_pull(shape, agent, slope);
        let kind = self.newton.kind(agent, *round);
        u.fill(Block::ZERO);
        match self.systems[agent][kind as usize] {
            System::Cached(inverse) => {
                self.inverses.add_product(shape, inverse, slope, u);
                let flops = inverse.flops(self.dimension as u64);
                costs.compute(flops, flops);
                if kind == StepKind::Newton {
                    self.oracle.reuse_hessian(agent, costs);
                    costs.compute(self.factorisation_flops, 0);
                }
            }
            System::Afresh(index) => {
                let (x, slope) = (&floats(x)[..self.dimension], &floats(slope)[..self.dimension]);
                let local = Local {
                    oracle: &self.oracle,
                    agent,
                    fixed: &self.fixed_parts[index as usize],
                    x,
                    slope,
                };
                solver.newton.solve(
                    local,
                    self.care.effort(agent, *round),
                    &mut floats_mut(u)[..self.dimension],
                    &mut solver.costs,
                );
            }
            System::Never => {
                unreachable!("a system is prepared for every kind that an agent may take")
            }
        }
        for b in shape.blocks() {
            x[b] -= u[b];
        }
    }
}
