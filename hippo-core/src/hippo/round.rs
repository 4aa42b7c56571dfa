//! One round of the simulator: the awake agents step together, then their messages travel.

use std::ops::Range;

use rayon::prelude::*;

use super::agent::Agent;
use super::holder::{HolderPart, Holders};
use super::pass::{ExchangePass, PairedPass, Pass, PrimalPass};
use super::primal::Workspace;
use super::sums::{Exchange, Sums};
use super::{Config, Form, Hippo, Operators};
use crate::activation::Awake;
use crate::cost::Costs;
use crate::linalg::{Block, Field, Kernel, Shape, dispatch};
use crate::link::Mailboxes;

/// Below this many flops in a round, waking threads costs more than they save.
const PARALLEL_FLOPS: u64 = 1_000_000;
/// Every worker scans its stretch for awake agents, which pays only if one in this many is awake.
const LONGEST_PARALLEL_EPOCH: u64 = 16;
/// With more stretches than threads, a thread that finishes early has another to take.
const WORKERS_PER_THREAD: usize = 2;

/// A stretch of the agents that one thread handles at a time.
pub(super) struct Worker {
    stretch: Range<usize>,
    awake: Vec<u32>,
    pub work: Workspace,
}

impl Worker {
    /// One worker, or a few per thread if a round is large enough. A lossy network draws its
    /// faults in order, so it gets one.
    pub fn all(operators: &Operators, config: &Config) -> Vec<Self> {
        let instance = &operators.instance;
        let agents = instance.own_graph().agents();
        let step_flops = operators.primal.typical_flops() * agents as u64;
        let link_flops = (2 * instance.own_graph().end_count() * instance.dimension()) as u64;
        let is_parallel = instance.threads() > 1
            && (step_flops + link_flops) / instance.epoch() >= PARALLEL_FLOPS
            && instance.epoch() <= LONGEST_PARALLEL_EPOCH
            && instance.is_reliable();
        let count = if is_parallel { WORKERS_PER_THREAD * instance.threads() } else { 1 };
        let size = agents.div_ceil(count);
        let worker = |first: usize| Self {
            stretch: first..agents.min(first + size),
            awake: Vec::with_capacity(if is_parallel { size } else { 0 }),
            work: operators.primal.workspace(config, first..agents.min(first + size)),
        };
        (0..agents).step_by(size).map(worker).collect()
    }

    fn find_awake(&mut self, awake: &Awake) {
        let own = self.stretch.clone().filter(|&agent| awake.contains(agent));
        self.awake.clear();
        self.awake.extend(own.map(|agent| agent as u32));
    }
}

/// A pass over the awake agents of one stretch.
struct Task<'a, 'holders, P> {
    pass: P,
    operators: &'a Operators,
    round: u64,
    agents: &'a [u32],
    /// By reference, because copying it would add a fifth to a round of one waking.
    holders: &'a mut HolderPart<'holders>,
    work: &'a mut Workspace,
}

impl<P: Pass> Kernel for Task<'_, '_, P> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { mut pass, operators, round, agents, holders, work } = self;
        let Workspace { vectors: [first_heap, second_heap], solver } = work;
        let mut costs = Costs::default();
        for &index in agents {
            let [first_stack, second_stack] = &mut [[Block::ZERO]; 2];
            let temporaries = [
                shape.temporary(first_stack, first_heap),
                shape.temporary(second_stack, second_heap),
            ];
            let mut agent = Agent {
                shape,
                index: index as usize,
                round,
                operators,
                holders,
                solver,
                costs: &mut costs,
            };
            pass.visit(&mut agent, temporaries);
        }
        pass.finish(shape, operators, agents, first_heap, &mut costs);
        solver.costs += costs;
    }
}

/// The round under way.
struct Round<'a> {
    number: u64,
    operators: &'a Operators,
    holders: &'a mut Holders,
    workers: &'a mut [Worker],
}

impl Round<'_> {
    /// With a dual at each edge end. `buffer` is room for the list of awake agents that are not silent.
    fn play_paired(
        &mut self,
        awake: &Awake,
        x: &mut Field,
        mail: &mut Mailboxes,
        buffer: &mut Vec<u32>,
    ) {
        let graph = self.operators.instance.own_graph();
        let present = mail.open_round(graph, awake, buffer, self.costs());
        let received = &mail.received.blocks;
        self.run(present, PairedPass { x: x.as_part(0), sent: mail.sent.as_part(0), received });
        match self.workers.len() {
            1 => mail.close_round(graph, present, self.costs()),
            tasks => mail.close_round_in_parallel(graph, awake, tasks, self.costs()),
        }
    }

    /// In the `φ` form.
    fn play_sums(&mut self, awake: &Awake, x: &mut Field, sums: &mut Sums) {
        if !sums.is_current {
            self.exchange(Exchange::PullOnly, awake, x, sums);
        }
        self.run(awake.as_slice(), PrimalPass { x: x.as_part(0), pull: &sums.pull.blocks });
        self.exchange(Exchange::DualUpdate, awake, x, sums);
        sums.is_current = awake.is_everyone();

        let graph = self.operators.instance.own_graph();
        let messages = if awake.is_everyone() {
            graph.end_count()
        } else {
            awake.iter().map(|agent| graph.degree(agent)).sum()
        };
        self.costs().send(messages, x.dimension());
    }

    fn exchange(&mut self, purpose: Exchange, awake: &Awake, x: &Field, sums: &mut Sums) {
        let phi = sums.phi.as_part(0);
        let pull = sums.pull.as_part(0);
        self.run(awake.as_slice(), ExchangePass { purpose, x: &x.blocks, phi, pull });
    }

    /// Visits the `awake` agents: on this thread, or each worker's own on rayon's.
    #[inline(always)]
    fn run<P: Pass>(&mut self, awake: &[u32], mut pass: P) {
        let operators = self.operators;
        let round = self.number;
        let shape = self.holders.theta.shape();
        let holders = &mut self.holders.as_part(operators.instance.problem().regulariser());
        if let [only] = self.workers {
            let work = &mut only.work;
            return dispatch(shape, Task { pass, operators, round, agents: awake, holders, work });
        }
        let split = |worker: &Worker| {
            let stretch = &worker.stretch;
            (
                pass.split_off(stretch, operators.instance.own_graph()),
                holders.split_off(stretch.end),
            )
        };
        let parts: Vec<_> = self.workers.iter().map(split).collect();
        self.workers.par_iter_mut().zip(parts).for_each(|(worker, (pass, ref mut holders))| {
            let Worker { awake: agents, work, .. } = worker;
            dispatch(shape, Task { pass, operators, round, agents, holders, work });
        });
    }

    /// The tally for what no single agent is charged.
    fn costs(&mut self) -> &mut Costs {
        &mut self.workers[0].work.solver.costs
    }
}

impl Hippo {
    pub(super) fn play_round(&mut self, awake: &Awake) {
        let Self { operators, x, form, holders, workers, present, .. } = self;
        if workers.len() > 1 {
            workers.par_iter_mut().for_each(|worker| worker.find_awake(awake));
        }
        let mut round = Round { number: self.round, operators, holders, workers };
        match form {
            Form::Ends(mail) => round.play_paired(awake, x, mail, present),
            Form::Sums(sums) => round.play_sums(awake, x, sums),
        }
        let prox_flops = round.holders.take_flops();
        round.costs().compute(prox_flops, prox_flops);
        self.round += 1;
    }
}
