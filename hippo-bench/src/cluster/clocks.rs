//! When the agents of one rank step in the asynchronous mode.

use std::time::{Duration, Instant};

use hippo_core::Random;
use hippo_core::activation::{Activation, Awake, Single};

/// Steps on stale messages soon stop helping, and would use up the budget. After this many sweeps with no news
/// from any peer, a rank rests between its sweeps.
const STALE_SWEEPS: u32 = 2;
/// A rest lasts this long, or the silence so far over the next constant.
const SHORTEST_REST: Duration = Duration::from_millis(5);
const SILENCE_PER_REST: u32 = 4;
/// No rank goes beyond this many times the rounds that all are to reach next. One that ran ahead of a slow rank
/// would spend its budget, and then stand still for the rest of the run.
const LONGEST_LEAD: u64 = 2;
/// A clock that is this much slower than its rank's fastest never rings, and a slower one is out of range.
const LEAST_RATE: f64 = 1e-30;

/// The Poisson clocks of a rank's agents. A round is one tick anywhere in the network.
pub(super) struct Clocks {
    choice: Single,
    agents: u64,
    /// This rank's part of all ticks.
    share: f64,
    ticks: u64,
    /// Its part of the budget.
    most_ticks: u64,
    /// The part of that which it may use so far.
    allowed_ticks: u64,
    stale_sweeps: u32,
    last_news: Instant,
    last_sweep: Instant,
}

impl Clocks {
    /// For agents with these `probabilities`, and a budget of this many `rounds` from now.
    pub fn new(probabilities: &[f64], rounds: u64) -> Self {
        let fastest = probabilities.iter().copied().fold(0.0, f64::max);
        let rates: Vec<_> = probabilities.iter().map(|it| LEAST_RATE.max(it / fastest)).collect();
        let mut clocks = Self {
            choice: Single::weighted(&rates)
                .expect("a rank has agents, and their rates are in range"),
            agents: probabilities.len() as u64,
            share: probabilities.iter().sum(),
            ticks: 0,
            most_ticks: 0,
            allowed_ticks: 0,
            stale_sweeps: 0,
            last_news: Instant::now(),
            last_sweep: Instant::now(),
        };
        clocks.most_ticks = clocks.ticks_in(rounds);
        clocks
    }

    /// Call this when all ranks are to reach this many `rounds` from the start.
    pub fn aim_at(&mut self, rounds: u64) {
        self.allowed_ticks =
            self.most_ticks.min(self.ticks_in(rounds.saturating_mul(LONGEST_LEAD)));
    }

    /// Whether it must wait for the other ranks.
    pub fn is_held_back(&self) -> bool {
        self.ticks >= self.allowed_ticks
    }

    /// The fewest ticks that make this rank's part of these `rounds`.
    fn ticks_in(&self, rounds: u64) -> u64 {
        /// The share is a sum of many rounded probabilities.
        const ROUNDING: f64 = 1e-9;
        (rounds as f64 * self.share * (1.0 - ROUNDING)).ceil() as u64
    }

    /// The rounds that this rank has done its part of, unless it has done all of its budget.
    pub fn rounds(&self) -> Option<u64> {
        (self.ticks < self.most_ticks).then(|| (self.ticks as f64 / self.share).round() as u64)
    }

    pub fn note_news(&mut self) {
        self.stale_sweeps = 0;
        self.last_news = Instant::now();
    }

    /// The ticks to make now: one for each agent, unless the rank rests or is held back.
    pub fn sweep_length(&self) -> u64 {
        let rest = || SHORTEST_REST.max(self.last_news.elapsed() / SILENCE_PER_REST);
        if self.stale_sweeps >= STALE_SWEEPS && self.last_sweep.elapsed() < rest() {
            return 0;
        }
        self.agents.min(self.allowed_ticks.saturating_sub(self.ticks))
    }

    /// Wakes the agent whose clock is next.
    pub fn tick(&mut self, awake: &mut Awake, random: &mut Random) {
        self.choice.draw(awake, random);
        self.ticks += 1;
    }

    pub fn end_sweep(&mut self) {
        self.stale_sweeps = self.stale_sweeps.saturating_add(1);
        self.last_sweep = Instant::now();
    }
}
