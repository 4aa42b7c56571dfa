//! What the ranks do together during a run: measure it, save it and gather its iterates.

use std::time::Instant;

use hippo_core::unstable::{GapWatch, Proved, Residual};
use hippo_core::{Costs, Field, GapBound, Method, Point};

use super::checkpoint::Checkpoints;
use super::node::Node;
use super::setup::Share;
use super::variables::{self, Snapshot};
use super::world::World;
use crate::error::Result;

pub(super) struct Job<'a> {
    world: &'a World,
    pub node: Node,
    residual: Residual,
    share: &'a Share,
    /// What building the engine cost, if that was counted before a checkpoint.
    setup: Costs,
    /// The last measurement before a checkpoint.
    earlier: Point,
    pub started: Instant,
}

pub(super) struct Measurement {
    pub point: Point,
    pub theta: Vec<f64>,
    /// What the agents have proved of it, in a run that stops on its gap.
    pub proved: Option<GapBound>,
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
    pub fn new(world: &'a World, share: &'a Share, node: Node, earlier: Point) -> Self {
        let is_fresh = earlier.costs == Costs::default();
        let setup = if is_fresh { Costs::default() } else { node.crew.hippo.costs() };
        let residual = Residual::new(share.experiment.instance().problem());
        Self { world, node, residual, share, setup, earlier, started: Instant::now() }
    }

    /// Rank 0 writes every rank's variables. If that fails, it is an error on all ranks.
    pub fn save(&mut self, checkpoints: &mut Checkpoints, trace: Vec<Point>) -> Result<()> {
        let Share { experiment, placement, .. } = self.share;
        let snapshot = Snapshot::of(experiment.instance(), &self.node.crew.hippo, placement);
        // A run on its way to overflow must not replace a checkpoint that can be read.
        if self.holds_anywhere(!snapshot.is_finite()) {
            return Ok(());
        }
        let mut variables =
            snapshot.collect(experiment.instance(), placement, || self.node.pass_time());
        let written = match self.world.is_root() {
            true => checkpoints.write(self.share, trace, &mut variables),
            false => Ok(()),
        };
        variables.for_each(drop);
        if self.holds_anywhere(written.is_err()) {
            self.node.drain();
            self.world.agree(written)?;
        }
        Ok(())
    }

    fn holds_anywhere(&mut self, holds_here: bool) -> bool {
        let mut count = [f64::from(holds_here)];
        self.node.sum_at_work(&mut count);
        count[0] > 0.0
    }

    /// Every agent's `x_i` on rank 0, from each rank's `own`. The other ranks get none, nor does rank 0 unless
    /// they are asked for.
    pub fn gather(&self, own: &Field) -> Field {
        let agents = self.share.gathered_agents;
        let d = own.dimension();
        let mut entries = variables::collect(
            0..agents,
            own.iter(),
            d,
            &self.share.placement,
            std::thread::yield_now,
        );
        let count = if self.world.is_root() { agents } else { 0 };
        let all = Field::from_fn(count, d, |_, _| entries.next().unwrap_or(f64::NAN));
        entries.for_each(drop);
        all
    }

    /// Shares the leader's `θ`, then sums every agent's residual at that one point.
    pub fn measure(
        &mut self,
        sum: impl Fn(&mut Node, &mut [f64]),
        requests: Requests,
    ) -> Measurement {
        let (theta, proved) = self.share_solution(&sum);

        let hippo = &self.node.crew.hippo;
        let progress = self.node.progress() as f64;
        let mut values = self.residual.sums(&theta, hippo.iterates());
        let length = values.len();
        let mut costs = self.node.crew.costs();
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
        let setup_rounds = self.node.setup_rounds.map_or(f64::INFINITY, |rounds| rounds as f64);
        for own in [progress, setup_rounds] {
            values.extend(
                (0..self.world.ranks).map(|rank| if rank == self.world.rank { own } else { 0.0 }),
            );
        }
        sum(&mut self.node, &mut values);

        let (sums, rest) = values.split_at(length);
        let (spent, rest) = rest.split_at(COUNTERS);
        let (asked, rest) = rest.split_at(3);
        let (residual, consensus_error) = self.residual.measure(&theta, sums);
        let mut point = Point::default();
        (point.residual, point.consensus_error) = (Some(residual), consensus_error);
        point.costs = self.earlier.costs;
        counters(&mut point.costs)
            .into_iter()
            .zip(spent)
            .for_each(|(total, &spent)| *total += spent as u64);
        point.time = self.earlier.time + rest[0];
        // The slowest rank sets the round, so that a pause does not spend the budget.
        let (rounds, setups) = rest[1..].split_at(self.world.ranks);
        point.round = rounds.iter().copied().fold(f64::INFINITY, f64::min) as u64;
        let last_setup = setups.iter().copied().fold(0.0, f64::max);
        point.setup_rounds =
            self.earlier.setup_rounds.or(last_setup.is_finite().then_some(last_setup as u64));
        self.share.experiment.score(&theta).write_to(&mut point);
        let requests = Requests {
            saves: asked[0] > 0.0,
            is_out_of_time: asked[1] > 0.0,
            is_interrupted: asked[2] > 0.0,
        };
        Measurement { point, theta, proved, requests }
    }

    /// The leader's `θ`, or the one that it has proved. Every other rank adds 0 to both.
    fn share_solution(
        &mut self,
        sum: impl Fn(&mut Node, &mut [f64]),
    ) -> (Vec<f64>, Option<GapBound>) {
        let crew = &self.node.crew;
        let proved = crew.watch.as_ref().and_then(GapWatch::proved);
        let mut floats = proved.map_or_else(|| crew.hippo.solution(), |it| it.solution.clone());
        floats.extend(Proved::to_floats(proved));
        sum(&mut self.node, &mut floats);
        let (theta, &bound) = floats.split_last_chunk().expect("it ends with the bound");
        match Proved::bound_from(bound) {
            None => (self.residual.feasible(theta.to_vec()), None),
            bound => (theta.to_vec(), bound),
        }
    }
}

const COUNTERS: usize = 8;

fn counters(costs: &mut Costs) -> [&mut u64; COUNTERS] {
    let Costs {
        messages,
        floats_sent,
        gradients,
        hessians,
        flops,
        cached_flops,
        bits_sent,
        rows_read,
        ..
    } = costs;
    [messages, floats_sent, gradients, hessians, flops, cached_flops, bits_sent, rows_read]
}
