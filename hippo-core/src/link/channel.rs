//! Messages in flight on an unreliable network.

use rand::RngExt;
use rand_distr::Exp1;

use super::Noise;
use super::receipts::Receipts;
use crate::instance::{Faults, Graph};
use crate::linalg::{Block, Field, Shape, floats_mut};
use crate::support::{Costs, Random, Stream};

pub(super) struct Channel {
    faults: Faults,
    seed: u64,
    random: Random,
    noise: Option<Noise>,
    /// Only compressed messages need them.
    pub receipts: Option<Receipts>,
    round: u64,
    /// What arrives in each of the next rounds, in a ring.
    arrivals: Vec<Packets>,
    /// For each edge end, the sequence number of the newest message received.
    newest: Vec<u64>,
    in_burst: Vec<bool>,
    periods: Vec<Period>,
}

#[derive(Clone, Default)]
struct Packets {
    headers: Vec<Header>,
    contents: Vec<Block>,
}

#[derive(Clone, Copy)]
struct Header {
    receiver: usize,
    sequence: u64,
    /// The number of its last increment, if it is compressed.
    increment: u64,
}

/// A stretch of time in which an agent is silent throughout, or not at all.
#[derive(Clone, Copy)]
struct Period {
    silent: bool,
    ends_at: f64,
}

impl Channel {
    pub fn new(faults: Faults, graph: &Graph, seed: u64, is_compressed: bool) -> Self {
        let mut random = Stream::Links.random(seed);
        let ends = 2 * graph.edge_count();
        let in_burst = (0..ends).map(|_| random.random_bool(faults.drop)).collect();
        // Each first period is over at once, and gives way to one drawn from the steady state.
        let periods = (0..graph.agents())
            .map(|_| Period { silent: !random.random_bool(faults.silence), ends_at: 0.0 })
            .collect();
        Self {
            faults,
            seed,
            random,
            noise: Noise::of(faults, seed),
            receipts: is_compressed.then(|| Receipts::new(faults, ends, seed)),
            round: 0,
            arrivals: vec![Packets::default(); faults.delay as usize + 1],
            newest: vec![0; ends],
            in_burst,
            periods,
        }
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
    pub fn is_down(&self, graph: &Graph, end: usize) -> bool {
        self.faults.is_down(graph, end, self.round, self.seed)
    }

    /// Puts the message at an `end` on its way to the edge end `receiver`.
    pub fn send(&mut self, receiver: usize, messages: &Field, end: usize) {
        let message = messages.shape().at(&messages.blocks, end);
        let increment = self.receipts.as_mut().map_or(0, |it| it.add_increment(receiver));
        for _ in 0..1 + usize::from(self.random.random_bool(self.faults.duplicate)) {
            if !self.loses(receiver) {
                let arrival =
                    self.round + u64::from(self.random.random_range(0..=self.faults.delay));
                let packets =
                    &mut self.arrivals[(arrival % (u64::from(self.faults.delay) + 1)) as usize];
                packets.headers.push(Header { receiver, sequence: self.round + 1, increment });
                let start = packets.contents.len();
                packets.contents.extend_from_slice(message);
                if let Some(noise) = &mut self.noise {
                    noise.add_to(
                        &mut floats_mut(&mut packets.contents[start..])[..messages.dimension()],
                    );
                }
            }
        }
    }

    /// Makes receivers ignore whatever was sent before this round, as they ignore any outdated message.
    pub fn void_earlier_messages(&mut self) {
        self.newest.fill(self.round);
        self.receipts.iter_mut().for_each(Receipts::confirm_all);
    }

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

    /// Ends the round: each message that is due replaces an older one, and never a newer.
    pub fn deliver(&mut self, graph: &Graph, received: &mut Field, costs: &mut Costs) {
        let shape = received.shape();
        let due = (self.round % self.arrivals.len() as u64) as usize;
        let mut packets = std::mem::take(&mut self.arrivals[due]);
        for (&Header { receiver: end, sequence, increment }, message) in
            packets.headers.iter().zip(packets.contents.chunks_exact(shape.width()))
        {
            if sequence > self.newest[end]
                && !self.is_silent(graph.neighbour_at(graph.opposite(end)))
            {
                self.newest[end] = sequence;
                shape.at_mut(&mut received.blocks, end).copy_from_slice(message);
                if let Some(receipts) = &mut self.receipts {
                    receipts.send(end, increment, self.round, costs);
                }
            }
        }
        if let Some(mut receipts) = self.receipts.take() {
            let round = self.round;
            receipts.deliver(round, |end| {
                !self.is_down(graph, end) && !self.is_silent(graph.neighbour_at(end))
            });
            self.receipts = Some(receipts);
        }
        packets.headers.clear();
        packets.contents.clear();
        self.arrivals[due] = packets;
        self.round += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUNDS: usize = 200_000;

    /// Sends the round's number over one link in every round, and lists what the receiver holds.
    fn held(faults: Faults) -> Vec<usize> {
        let graph = Graph::new(2, [(0, 1)]).unwrap();
        let mut channel = Channel::new(faults, &graph, 0, false);
        let mut received = Field::zeros(2, 1);
        let hold = |round: usize| {
            channel.send(1, &Field::from_fn(1, 1, |_, _| round as f64), 0);
            channel.deliver(&graph, &mut received, &mut Costs::default());
            received[1][0] as usize
        };
        (0..ROUNDS).map(hold).collect()
    }

    /// The share of rounds without the current message, and the mean length of their runs.
    fn outages(faults: Faults) -> (f64, f64) {
        let stale: Vec<_> =
            held(faults).into_iter().enumerate().map(|(round, held)| held != round).collect();
        let count = stale.iter().filter(|&&stale| stale).count();
        let runs = stale.windows(2).filter(|pair| !pair[0] && pair[1]).count();
        (count as f64 / ROUNDS as f64, count as f64 / runs as f64)
    }

    #[test]
    fn outages_have_their_stated_share_and_length() {
        let none = Faults::default();
        let cases = [
            (none.with_drop(0.3), 0.3, 1.0 / 0.7),
            (none.with_drop(0.3).unwrap().with_burst(8.0), 0.3, 8.0),
            (none.with_drop(0.5).and_then(|lossy| lossy.with_duplicate(1.0)), 0.25, 1.0 / 0.75),
            (none.with_silence(0.2, 20.0), 0.2, 20.6),
        ];
        for (faults, share, length) in cases {
            let seen = outages(faults.unwrap());
            assert!(
                (seen.0 / share - 1.0).abs() < 0.08 && (seen.1 / length - 1.0).abs() < 0.08,
                "{seen:?} for {share}, {length}"
            );
        }
    }

    #[test]
    fn delays_are_bounded_and_a_late_message_never_replaces_a_newer_one() {
        let held = held(Faults::default().with_delay(5).unwrap());
        assert!(held.is_sorted());
        assert_eq!(held.iter().enumerate().map(|(round, held)| round - held).max(), Some(5));
    }
}
