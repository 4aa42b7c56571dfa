//! Messages in flight on an unreliable network.

use super::receipts::Receipts;
use super::version::Versions;
use super::{Fates, Noise, Version};
use crate::instance::{Faults, Graph};
use crate::linalg::{Block, Field, Shape, floats, floats_mut};
use crate::support::Costs;

pub(super) struct Channel {
    pub fates: Fates,
    noise: Option<Noise>,
    /// Only compressed messages need them.
    pub receipts: Option<Receipts>,
    /// What arrives in each of the next rounds, in a ring.
    arrivals: Vec<Packets>,
    /// This round's place in it.
    due: usize,
    /// For each edge end, the sequence number of the newest message received.
    newest: Vec<u64>,
}

#[derive(Clone, Default)]
struct Packets {
    headers: Vec<Header>,
    contents: Vec<Block>,
}

#[derive(Clone, Copy)]
struct Header {
    receiver: u32,
    version: Version,
    sequence: u64,
    /// The number of its last increment, if it is compressed.
    increment: u64,
}

impl Channel {
    pub fn new(faults: Faults, graph: &Graph, seed: u64, is_compressed: bool) -> Self {
        let ends = graph.end_count();
        Self {
            fates: Fates::new(faults, graph, seed),
            noise: Noise::of(faults, seed),
            receipts: is_compressed.then(|| Receipts::new(faults, ends, seed)),
            arrivals: vec![Packets::default(); faults.delay as usize + 1],
            due: 0,
            newest: vec![0; ends],
        }
    }

    /// Puts the message at an `end`, which has this `version`, on its way to the edge end `receiver`.
    #[inline(always)]
    pub fn send(&mut self, receiver: usize, messages: &Field, end: usize, version: Version) {
        let Self { fates, noise, receipts, arrivals, due, .. } = self;
        let message = messages.shape().at(&messages.blocks, end);
        let increment = receipts.as_mut().map_or(0, |it| it.add_increment(receiver));
        let round = fates.round;
        let header = Header { receiver: receiver as u32, version, sequence: round + 1, increment };
        fates.send(receiver, |delay| {
            let slot = *due + delay as usize;
            let slot = slot.checked_sub(arrivals.len()).unwrap_or(slot);
            let Packets { headers, contents } = &mut arrivals[slot];
            headers.push(header);
            let start = contents.len();
            contents.extend_from_slice(message);
            if let Some(noise) = noise {
                noise.add_to(&mut floats_mut(&mut contents[start..])[..messages.dimension()]);
            }
        });
    }

    /// Ends the round: each message that is due replaces an older one, and never a newer.
    pub fn deliver(
        &mut self,
        graph: &Graph,
        (received, versions): (&mut Field, &mut Versions),
        costs: &mut Costs,
    ) {
        let Self { fates, receipts, arrivals, due, newest, .. } = self;
        let shape = received.shape();
        let round = fates.round;
        let now = std::mem::replace(due, (*due + 1) % arrivals.len());
        let Packets { headers, contents } = &mut arrivals[now];
        for (header, message) in headers.iter().zip(contents.chunks_exact(shape.width())) {
            let end = header.receiver as usize;
            let receiver = || graph.neighbour_at(graph.opposite(end));
            if header.sequence <= newest[end]
                || (fates.has_silences() && fates.is_silent(receiver()))
            {
                continue;
            }
            newest[end] = header.sequence;
            if header.version == versions.at(end) {
                shape.at_mut(&mut received.blocks, end).copy_from_slice(message);
            } else {
                let message = &floats(message)[..received.dimension()];
                versions.inbox(end, header.version, received).copy_from_slice(message);
            }
            if let Some(receipts) = receipts {
                receipts.send(end, header.increment, round, costs);
            }
        }
        if let Some(receipts) = receipts {
            receipts.deliver(round, |end| {
                !fates.is_down(graph, end) && !fates.is_silent(graph.neighbour_at(end))
            });
        }
        headers.clear();
        contents.clear();
        fates.end_round();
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
        let mut versions = Versions::new(2, Version::FIRST);
        let hold = |round: usize| {
            channel.send(1, &Field::from_fn(1, 1, |_, _| round as f64), 0, Version::FIRST);
            channel.deliver(&graph, (&mut received, &mut versions), &mut Costs::default());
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
