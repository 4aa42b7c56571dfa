//! One rank's agents at work.

use std::time::{Duration, Instant};

use hippo_core::activation::{Activation, Awake, Single};
use hippo_core::{Hippo, Instance, Method, Random, Stream};

use super::links::Links;
use super::world::{World, sum_while};
use crate::error::Result;

/// Steps on stale messages soon stop helping. After this many sweeps with no news from any
/// peer, a rank slows to one sweep per `IDLE_SWEEP`.
const STALE_SWEEPS: u32 = 2;
const IDLE_SWEEP: Duration = Duration::from_millis(5);

const SAME_SIZE: &str = "the awake set and the engine have the same agents";

pub(super) struct Node {
    pub hippo: Hippo,
    pub local: Vec<usize>,
    /// In lockstep, rounds done. Otherwise this rank's ticks, over its share of the clocks' rates.
    pub progress: f64,
    /// The rounds done before the engine was built.
    resumed_at: u64,
    instance: Instance,
    links: Links,
    clocks: Option<Clocks>,
    awake: Awake,
    drawn: Awake,
    random: Random,
}

/// The Poisson clocks of the local agents.
struct Clocks {
    choice: Single,
    share: f64,
    stale_sweeps: u32,
    last_sweep: Instant,
}

impl Node {
    /// With `is_free`, agents wake by their own clocks. Otherwise all ranks draw the simulator's
    /// awake set, and exchange messages after each round.
    pub fn new(
        world: &mut World,
        instance: &Instance,
        owners: &[usize],
        hippo: Hippo,
        is_free: bool,
        done: u64,
    ) -> Result<Self> {
        let links = Links::new(instance.graph(), owners, world.rank, instance.dimension());
        world.reserve(links.buffer_bytes());
        let local: Vec<_> =
            (0..owners.len()).filter(|&agent| owners[agent] == world.rank).collect();
        let rates: Vec<_> = local.iter().map(|&agent| instance.probabilities()[agent]).collect();
        let clocks = Clocks {
            choice: Single::weighted(&rates)?,
            share: rates.iter().sum(),
            stale_sweeps: 0,
            last_sweep: Instant::now(),
        };
        let stream = if is_free { done.wrapping_add(world.rank as u64) } else { done };
        Ok(Self {
            hippo,
            progress: done as f64,
            resumed_at: done,
            instance: instance.clone(),
            links,
            clocks: is_free.then_some(clocks),
            awake: Awake::none(owners.len()),
            drawn: Awake::none(if is_free { local.len() } else { owners.len() }),
            random: Stream::Activation.random(instance.seed().wrapping_add(stream)),
            local,
        })
    }

    pub fn is_free(&self) -> bool {
        self.clocks.is_some()
    }

    /// Works until this rank has come `round` far, and reshapes the penalties when that is due. Every
    /// rank must be given the same `round`.
    pub fn advance_to(&mut self, round: u64) {
        while let Some(due) =
            self.hippo.next_reshaping().map(|due| due.saturating_add(self.resumed_at))
            && due <= round
        {
            self.work_until(due);
            self.reshape();
        }
        self.work_until(round);
    }

    /// A message belongs to one penalty. So none may be under way, and afterwards all are sent again.
    fn reshape(&mut self) {
        self.sum_at_work(&mut [0.0]);
        self.drain();
        self.hippo.reshape();
        self.links.exchange(&mut self.hippo);
    }

    fn work_until(&mut self, round: u64) {
        while self.progress < round as f64 {
            if self.is_free() { self.sweep() } else { self.lockstep_round() }
        }
    }

    /// Sums `values` over the ranks. Free agents go on stepping until the slowest rank joins in.
    pub fn sum_at_work(&mut self, values: &mut [f64]) {
        sum_while(values, || if self.is_free() { self.sweep() } else { std::thread::yield_now() });
    }

    /// Stops stepping, and returns once no message is under way anywhere.
    pub fn drain(&mut self) {
        if self.is_free() {
            while !self.links.is_flushed() {
                self.listen();
            }
            sum_while(&mut [0.0], || self.listen());
        }
    }

    fn listen(&mut self) {
        self.links.poll(&mut self.hippo);
        std::thread::yield_now();
    }

    fn lockstep_round(&mut self) {
        self.drawn.clear();
        self.instance.activation().draw(&mut self.drawn, &mut self.random);
        self.awake.clear();
        self.local
            .iter()
            .filter(|&&agent| self.drawn.contains(agent))
            .for_each(|&agent| self.awake.wake(agent));
        self.hippo.round(&self.awake).expect(SAME_SIZE);
        self.links.exchange(&mut self.hippo);
        self.progress += 1.0;
    }

    /// As many ticks as there are local agents, and a poll. It never waits for another rank.
    fn sweep(&mut self) {
        let Some(clocks) = &mut self.clocks else { return };
        if self.links.poll(&mut self.hippo) || self.links.is_alone() {
            clocks.stale_sweeps = 0;
        }
        if clocks.stale_sweeps >= STALE_SWEEPS && clocks.last_sweep.elapsed() < IDLE_SWEEP {
            return std::thread::yield_now();
        }
        for _ in 0..self.local.len() {
            self.drawn.clear();
            clocks.choice.draw(&mut self.drawn, &mut self.random);
            self.awake.clear();
            self.drawn.iter().for_each(|index| self.awake.wake(self.local[index]));
            self.hippo.round(&self.awake).expect(SAME_SIZE);
        }
        self.links.mark_news();
        clocks.stale_sweeps = clocks.stale_sweeps.saturating_add(1);
        clocks.last_sweep = Instant::now();
        self.progress += self.local.len() as f64 / clocks.share;
    }
}
