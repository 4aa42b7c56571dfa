//! Messages between ranks: one batch holds the newest message of every edge between a pair.

use std::collections::BTreeMap;

use hippo_core::{Graph, Hippo};

use super::placement::Placement;
use super::transfer::{Inbox, Outbox};

const HAS_ENDS: &str = "the engine keeps its edge ends";

pub(super) struct Links {
    peers: Vec<Peer>,
    dimension: usize,
}

struct Peer {
    /// The places, among this rank's edge ends, of those that lead to the peer; in the graph's order of edges.
    ends: Vec<usize>,
    outbox: Outbox,
    inbox: Inbox,
    has_news: bool,
    sent: u64,
    received: u64,
}

impl Links {
    pub fn new(graph: &Graph, placement: &Placement, dimension: usize) -> Self {
        let mut cut = BTreeMap::<usize, Vec<_>>::new();
        for (place, end) in placement.own_ends(graph).enumerate() {
            if !placement.is_own(end.neighbour) {
                let edge = end.index.min(end.opposite);
                cut.entry(placement.rank_of(end.neighbour)).or_default().push((edge, place));
            }
        }
        let peer = |(rank, mut ends): (usize, Vec<(usize, usize)>)| {
            ends.sort_unstable();
            Peer {
                outbox: Outbox::new(rank, ends.len() * dimension),
                inbox: Inbox::new(rank, ends.len() * dimension),
                ends: ends.into_iter().map(|(_, place)| place).collect(),
                has_news: false,
                sent: 0,
                received: 0,
            }
        };
        Self { peers: cut.into_iter().map(peer).collect(), dimension }
    }

    pub fn is_alone(&self) -> bool {
        self.peers.is_empty()
    }

    /// Sends to every peer, and waits for one batch from each. No earlier batch may be under way.
    pub fn exchange(&mut self, hippo: &mut Hippo) {
        self.mark_news();
        let mut awaited: Vec<_> = (0..self.peers.len()).collect();
        loop {
            self.peers.iter_mut().for_each(|peer| peer.send_news(hippo, self.dimension));
            awaited.retain(|&peer| !self.peers[peer].receive(hippo, self.dimension));
            // A large batch moves only while its sender calls MPI, so a rank that left early would hold up its peer.
            if self.is_flushed() && awaited.is_empty() {
                return;
            }
            std::thread::yield_now();
        }
    }

    /// Notes that the local agents have stepped since the last batch.
    pub fn mark_news(&mut self) {
        self.peers.iter_mut().for_each(|peer| peer.has_news = true);
    }

    /// Takes in at most one batch from each peer, and sends at most one, without waiting. Returns whether
    /// a batch arrived.
    pub fn poll(&mut self, hippo: &mut Hippo) -> bool {
        let mut has_arrived = false;
        for peer in &mut self.peers {
            has_arrived |= peer.receive(hippo, self.dimension);
            peer.send_news(hippo, self.dimension);
        }
        has_arrived
    }

    /// Whether this rank's latest messages have all left it.
    pub fn is_flushed(&mut self) -> bool {
        self.peers.iter_mut().all(|peer| !peer.has_news && peer.outbox.is_free())
    }

    /// The batches sent less those received. Its sum over the ranks is the number under way.
    pub fn balance(&self) -> f64 {
        self.peers.iter().map(|peer| peer.sent as f64 - peer.received as f64).sum()
    }
}

impl Peer {
    fn send_news(&mut self, hippo: &Hippo, dimension: usize) {
        let fill = |batch: &mut [f64]| {
            for (&end, message) in self.ends.iter().zip(batch.chunks_exact_mut(dimension)) {
                message.copy_from_slice(hippo.sent(end).expect(HAS_ENDS));
            }
        };
        if self.has_news && self.outbox.try_send(fill) {
            self.has_news = false;
            self.sent += 1;
        }
    }

    fn receive(&mut self, hippo: &mut Hippo, dimension: usize) -> bool {
        let has_arrived = self.inbox.try_receive(|batch| {
            for (&end, message) in self.ends.iter().zip(batch.chunks_exact(dimension)) {
                hippo.receive(end, message).expect(HAS_ENDS);
            }
        });
        self.received += u64::from(has_arrived);
        has_arrived
    }
}
