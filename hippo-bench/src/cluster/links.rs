//! Messages between ranks: one batch holds the newest message of every edge between a pair.

use std::collections::BTreeMap;

use hippo_core::{Graph, Hippo};

use super::crew::Crew;
use super::placement::Placement;
use super::transfer::{Inbox, Outbox};

/// Batches to and from every peer.
pub(super) struct Links {
    peers: Vec<Peer>,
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
    pub fn new(graph: &Graph, placement: &Placement, hippo: &Hippo) -> Self {
        let mut cut = BTreeMap::<usize, Vec<_>>::new();
        for (place, end) in placement.own_ends(graph).enumerate() {
            if !placement.is_own(end.neighbour) {
                let edge = end.index.min(end.opposite);
                cut.entry(placement.rank_of(end.neighbour)).or_default().push((edge, place));
            }
        }
        let peer = |(rank, mut ends): (usize, Vec<(usize, usize)>)| {
            ends.sort_unstable();
            let bytes = hippo.batch_bytes(ends.len());
            Peer {
                outbox: Outbox::new(rank, bytes),
                inbox: Inbox::new(rank, bytes),
                ends: ends.into_iter().map(|(_, place)| place).collect(),
                has_news: false,
                sent: 0,
                received: 0,
            }
        };
        Self { peers: cut.into_iter().map(peer).collect() }
    }

    pub fn is_alone(&self) -> bool {
        self.peers.is_empty()
    }

    /// Sends to every peer, and waits for one batch from each. No earlier batch may be under way.
    pub fn exchange(&mut self, crew: &mut Crew) {
        self.mark_news();
        let mut awaited: Vec<_> = (0..self.peers.len()).collect();
        loop {
            self.peers.iter_mut().for_each(|peer| peer.send_news(crew));
            awaited.retain(|&peer| !self.peers[peer].receive(crew));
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
    pub fn poll(&mut self, crew: &mut Crew) -> bool {
        let mut has_arrived = false;
        for peer in &mut self.peers {
            has_arrived |= peer.receive(crew);
            peer.send_news(crew);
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
    fn send_news(&mut self, crew: &mut Crew) {
        let fill =
            |bytes: &mut [u8], enclosure: &mut _| crew.write_batch(&self.ends, bytes, enclosure);
        if self.has_news && self.outbox.try_send(fill) {
            self.has_news = false;
            self.sent += 1;
        }
    }

    fn receive(&mut self, crew: &mut Crew) -> bool {
        let has_arrived = self
            .inbox
            .try_receive(|bytes, enclosure| crew.read_batch(&self.ends, bytes, enclosure));
        self.received += u64::from(has_arrived);
        has_arrived
    }
}
