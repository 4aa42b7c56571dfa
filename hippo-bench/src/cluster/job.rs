//! What the ranks do together during a run: measure it, save it and gather its iterates.

use std::time::Instant;

use hippo_core::unstable::Residual;
use hippo_core::{Costs, Field, Method, Point};

use super::checkpoint::{Checkpoints, own_variables};
use super::node::Node;
use super::world::{self, World};
use crate::error::Result;
use crate::experiment::Experiment;

pub(super) struct Job<'a> {
    world: &'a World,
    pub node: Node,
    residual: Residual,
    experiment: &'a Experiment,
    /// Each agent's rank.
    owners: Vec<usize>,
    leader: usize,
    /// What building the engine cost, if that is counted elsewhere: by rank 0, or before a checkpoint.
    setup: Costs,
    /// The last measurement before a checkpoint.
    earlier: Point,
    pub started: Instant,
}

pub(super) struct Measurement {
    pub point: Point,
    pub theta: Vec<f64>,
    /// What any rank has asked for.
    pub requests: Requests,
}

/// What one rank may notice, and all must act on.
#[derive(Clone, Copy)]
pub(super) struct Requests {
    pub saves: bool,
    pub is_out_of_time: bool,
    pub is_interrupted: bool,
}

impl<'a> Job<'a> {
    pub fn new(
        world: &'a World,
        experiment: &'a Experiment,
        node: Node,
        owners: Vec<usize>,
        leader: usize,
        earlier: Point,
    ) -> Self {
        let counts_setup = world.is_root() && earlier.costs == Costs::default();
        let setup = if counts_setup { Costs::default() } else { node.hippo.costs() };
        let residual = Residual::new(experiment.instance().problem());
        Self {
            world,
            node,
            residual,
            experiment,
            owners,
            leader,
            setup,
            earlier,
            started: Instant::now(),
        }
    }

    fn is_local(&self, agent: usize) -> bool {
        self.owners[agent] == self.world.rank
    }

    /// Rank 0 writes every rank's variables. If that fails, it is an error on all ranks.
    pub fn save(&mut self, checkpoints: &mut Checkpoints, trace: Vec<Point>) -> Result<()> {
        let mut variables = own_variables(self.experiment.instance(), &self.node.hippo, |agent| {
            self.is_local(agent)
        });
        self.node.sum_at_work(&mut variables);
        let written = if self.world.is_root() {
            checkpoints.write(self.experiment, trace, variables)
        } else {
            Ok(())
        };
        let mut failures = [f64::from(written.is_err())];
        self.node.sum_at_work(&mut failures);
        if failures[0] > 0.0 {
            self.node.drain();
            self.world.agree(written)?;
        }
        Ok(())
    }

    /// Each agent's `x_i`, from the rank that holds it.
    pub fn gather(&self, iterates: &Field) -> Field {
        let own = |(agent, x): (usize, &[f64])| {
            if self.is_local(agent) { x.to_vec() } else { vec![0.0; x.len()] }
        };
        let mut entries: Vec<_> = iterates.iter().enumerate().flat_map(own).collect();
        world::sum(&mut entries);
        let d = iterates.dimension();
        Field::from_fn(iterates.count(), d, |agent, k| entries[agent * d + k])
    }

    /// Shares the leader's `θ`, then sums every agent's residual at that one point.
    pub fn measure(
        &mut self,
        sum: impl Fn(&mut Node, &mut [f64]),
        requests: Requests,
    ) -> Measurement {
        let mut theta = self.node.hippo.solution();
        if !self.is_local(self.leader) {
            theta.fill(0.0);
        }
        sum(&mut self.node, &mut theta);

        let Node { hippo, local, progress, .. } = &self.node;
        let mut values = self
            .residual
            .sums(&theta, local.iter().map(|&agent| (agent, &hippo.iterates()[agent])));
        let length = values.len();
        let mut costs = hippo.costs();
        let mut setup = self.setup;
        values.extend(
            counters(&mut costs)
                .into_iter()
                .zip(counters(&mut setup))
                .map(|(now, setup)| (*now - *setup) as f64),
        );
        values.extend([
            f64::from(requests.saves),
            f64::from(requests.is_out_of_time),
            f64::from(requests.is_interrupted),
            f64::from(self.world.is_root()) * self.started.elapsed().as_secs_f64(),
        ]);
        values.extend(
            (0..self.world.ranks).map(|rank| f64::from(rank == self.world.rank) * progress),
        );
        sum(&mut self.node, &mut values);

        let (sums, rest) = values.split_at(length);
        let (spent, rest) = rest.split_at(COUNTERS);
        let (asked, rest) = rest.split_at(3);
        let mut point = self.residual.point(&theta, sums);
        point.costs = self.earlier.costs;
        counters(&mut point.costs)
            .into_iter()
            .zip(spent)
            .for_each(|(total, &spent)| *total += spent as u64);
        point.time = self.earlier.time + rest[0];
        // The slowest rank sets the round, so that a pause does not spend the budget.
        point.round = rest[1..].iter().copied().fold(f64::INFINITY, f64::min) as u64;
        let requests = Requests {
            saves: asked[0] > 0.0,
            is_out_of_time: asked[1] > 0.0,
            is_interrupted: asked[2] > 0.0,
        };
        Measurement { point, theta, requests }
    }
}

const COUNTERS: usize = 6;

fn counters(costs: &mut Costs) -> [&mut u64; COUNTERS] {
    let Costs { messages, floats_sent, gradients, hessians, flops, cached_flops, .. } = costs;
    [messages, floats_sent, gradients, hessians, flops, cached_flops]
}
