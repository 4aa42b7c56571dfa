//! One round of the simulator: the awake agents step together, then their messages travel.

use std::ops::Range;

use rayon::prelude::*;

use super::holder::Holders;
use super::primal::{Context, Workspace};
use super::{Form, Hippo, Rules, paired, printed};
use crate::Costs;
use crate::activation::Awake;
use crate::linalg::{Block, Shape, dispatch};

/// Below this many flops in a round, waking threads costs more than they save.
const PARALLEL_FLOPS: u64 = 1_000_000;

/// The awake agents in one stretch of the agents, with a workspace of their own.
pub(super) struct Task<'a> {
    pub rules: &'a Rules,
    pub holders: &'a Holders,
    pub round: u64,
    /// The first agent of the stretch.
    pub first: usize,
    pub agents: &'a [u32],
    pub work: &'a mut Workspace,
}

impl Task<'_> {
    /// Calls `step` for each awake agent, with two temporary vectors. It must be `#[inline(always)]`.
    #[inline(always)]
    pub fn for_each<S: Shape>(
        self,
        shape: S,
        mut step: impl FnMut(usize, [&mut [Block]; 2], &mut Context<'_>),
    ) {
        let Self {
            holders, round, agents, work: Workspace { vectors: [one, two], solver }, ..
        } = self;
        let mut costs = Costs::default();
        for &agent in agents {
            let (mut first_stack, mut second_stack) = ([Block::ZERO], [Block::ZERO]);
            let temporaries =
                [shape.temporary(&mut first_stack, one), shape.temporary(&mut second_stack, two)];
            step(
                agent as usize,
                temporaries,
                &mut Context { round, holders, solver, costs: &mut costs },
            );
        }
        solver.costs += costs;
    }
}

/// A stretch of the agents that one thread handles at a time.
pub(super) struct Worker {
    stretch: Range<usize>,
    awake: Vec<u32>,
    pub work: Workspace,
}

impl Worker {
    /// One worker, or a few per thread if a round is large enough. A lossy network draws its
    /// faults in order, so it gets one.
    pub fn crew(rules: &Rules) -> Vec<Self> {
        let (instance, graph) = (&rules.instance, rules.instance.graph());
        let links = (4 * graph.edge_count() * instance.dimension()) as u64;
        let flops =
            (rules.primal.typical_flops() * graph.agents() as u64 + links) / instance.epoch();
        // Every worker scans its stretch for awake agents, so a fair share must be awake.
        let is_parallel = instance.threads() > 1
            && flops >= PARALLEL_FLOPS
            && instance.epoch() <= 16
            && instance.is_reliable();
        let size = graph.agents().div_ceil(if is_parallel { 2 * instance.threads() } else { 1 });
        let worker = |first: usize| Self {
            stretch: first..graph.agents().min(first + size),
            awake: Vec::with_capacity(if is_parallel { size } else { 0 }),
            work: rules.primal.workspace(),
        };
        (0..graph.agents()).step_by(size).map(worker).collect()
    }
}

struct Crew<'a> {
    rules: &'a Rules,
    holders: &'a Holders,
    round: u64,
    workers: &'a mut [Worker],
}

impl Crew<'_> {
    /// Gives each worker its task and its part of two arrays, of which `lengths` says how
    /// many vectors belong to a stretch of agents.
    #[inline(always)]
    fn each(
        &mut self,
        awake: &[u32],
        arrays: [&mut [Block]; 2],
        lengths: impl Fn(&Range<usize>) -> [usize; 2],
        job: impl Fn(Task<'_>, [&mut [Block]; 2]) + Sync,
    ) {
        let Self { rules, holders, round, .. } = *self;
        if let [only] = self.workers {
            return job(
                Task { rules, holders, round, first: 0, agents: awake, work: &mut only.work },
                arrays,
            );
        }
        let ([mut one, mut two], width) = (arrays, holders.theta.shape().width());
        let parts = self.workers.iter_mut().map(|worker| {
            let [first, second] = lengths(&worker.stretch);
            (
                worker,
                [one.split_off_mut(..first * width), two.split_off_mut(..second * width)]
                    .map(Option::unwrap_or_default),
            )
        });
        parts.collect::<Vec<_>>().into_par_iter().for_each(
            |(Worker { stretch, awake, work }, arrays)| {
                job(
                    Task { rules, holders, round, first: stretch.start, agents: awake, work },
                    arrays,
                );
            },
        );
    }
}

impl Hippo {
    pub(super) fn play_round(&mut self, awake: &Awake) {
        let Self { rules, x, form, holders, workers, present, round, .. } = self;
        let (graph, shape, tasks) = (rules.instance.graph(), x.shape(), workers.len());
        if tasks > 1 {
            workers.par_iter_mut().for_each(|worker| {
                worker.awake.clear();
                worker.awake.extend(
                    worker
                        .stretch
                        .clone()
                        .filter(|&agent| awake.contains(agent))
                        .map(|agent| agent as u32),
                );
            });
        }
        let mut crew = Crew { rules, holders, round: *round, workers };
        let stepped = match form {
            Form::Ends(mail) => {
                let present =
                    mail.open_round(graph, awake, present, &mut crew.workers[0].work.solver.costs);
                let lengths = |agents: &Range<usize>| {
                    [agents.len(), graph.span(agents.end - 1).end - graph.span(agents.start).start]
                };
                crew.each(
                    present,
                    [&mut x.blocks, &mut mail.sent.blocks],
                    lengths,
                    |task, [x, sent]| {
                        dispatch(
                            shape,
                            paired::Wakings { task, x, sent, received: &mail.received.blocks },
                        );
                    },
                );
                let costs = &mut crew.workers[0].work.solver.costs;
                if tasks > 1 {
                    mail.close_round_in_parallel(graph, awake, tasks, costs)
                } else {
                    mail.close_round(graph, present, costs)
                }
                present
            }
            Form::Sums(printed::Sums { phi, pull, is_current }) => {
                let mut exchange =
                    |crew: &mut Crew<'_>, x: &[Block], pull: &mut [Block], ascends| {
                        crew.each(
                            awake.as_slice(),
                            [&mut phi.blocks, pull],
                            |agents| [agents.len(); 2],
                            |task, [phi, pull]| {
                                dispatch(shape, printed::Exchange { task, ascends, x, phi, pull });
                            },
                        );
                    };
                if !*is_current {
                    exchange(&mut crew, &x.blocks, &mut pull.blocks, false);
                }
                crew.each(
                    awake.as_slice(),
                    [&mut x.blocks, &mut []],
                    |agents| [agents.len(), 0],
                    |task, [x, _]| {
                        dispatch(shape, printed::Descents { task, x, pull: &pull.blocks });
                    },
                );
                exchange(&mut crew, &x.blocks, &mut pull.blocks, true);
                *is_current = awake.is_everyone();
                awake.as_slice()
            }
        };
        let regulariser = rules.instance.problem().regulariser();
        holders.update(regulariser, x, awake, stepped, &mut workers[0].work.solver.costs);
        *round += 1;
    }
}
