//! What befalls each message, and each agent, on an unreliable network.

use rand::RngExt;
use rand_distr::Exp1;

use crate::instance::{Faults, Graph, Instance};
use crate::support::{Random, Stream};

pub(crate) struct Fates {
    faults: Faults,
    seed: u64,
    random: Random,
    pub(super) round: u64,
    in_burst: Vec<bool>,
    periods: Vec<Period>,
}

/// A stretch of time in which an agent is silent throughout, or not at all.
#[derive(Clone, Copy)]
struct Period {
    silent: bool,
    ends_at: f64,
}

impl Fates {
    pub(super) fn new(faults: Faults, graph: &Graph, seed: u64) -> Self {
        let mut random = Stream::Links.random(seed);
        let in_burst = (0..graph.end_count()).map(|_| random.random_bool(faults.drop)).collect();
        // Each first period is over at once, and gives way to one drawn from the steady state.
        let periods = (0..graph.agents())
            .map(|_| Period { silent: !random.random_bool(faults.silence), ends_at: 0.0 })
            .collect();
        Self { faults, seed, random, round: 0, in_burst, periods }
    }

    /// `None` if every message that is sent arrives at once.
    pub fn of(instance: &Instance) -> Option<Self> {
        let faults = instance.faults();
        faults.loses_or_delays().then(|| Self::new(faults, instance.graph(), instance.seed()))
    }

    pub(super) fn has_silences(&self) -> bool {
        self.faults.silence > 0.0
    }

    pub fn is_silent(&mut self, agent: usize) -> bool {
        let Faults { silence, silence_length, .. } = self.faults;
        let period = &mut self.periods[agent];
        if silence == 0.0 {
            return false;
        }
        while period.ends_at <= self.round as f64 {
            period.silent = !period.silent;
            let mean = if period.silent {
                silence_length
            } else {
                silence_length * (1.0 - silence) / silence
            };
            period.ends_at += mean * self.random.sample::<f64, _>(Exp1);
        }
        period.silent
    }

    /// Whether the edge at an `end` is down in this round.
    pub(super) fn is_down(&self, graph: &Graph, end: usize) -> bool {
        self.faults.is_down(graph, end, self.round, self.seed)
    }

    /// Sends a message to the edge end `receiver`. `arrives` gets the delay of each copy that is not lost.
    #[inline(always)]
    pub fn send(&mut self, receiver: usize, mut arrives: impl FnMut(u64)) {
        for _ in 0..1 + usize::from(self.random.random_bool(self.faults.duplicate)) {
            if !self.loses(receiver) {
                arrives(self.random.random_range(0..=self.faults.delay).into());
            }
        }
    }

    #[inline(always)]
    fn loses(&mut self, receiver: usize) -> bool {
        let loss = self.faults.drop;
        let probability = match self.faults.burst {
            None => loss,
            Some(length) if self.in_burst[receiver] => 1.0 - 1.0 / length,
            Some(length) => loss / ((1.0 - loss) * length),
        };
        self.in_burst[receiver] = self.random.random::<f64>() < probability;
        self.in_burst[receiver]
    }

    pub fn end_round(&mut self) {
        self.round += 1;
    }
}
