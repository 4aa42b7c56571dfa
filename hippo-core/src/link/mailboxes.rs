//! One message buffer in each direction of each edge.

use std::sync::Arc;

use rayon::prelude::*;

use super::channel::Channel;
use super::codec::Codec;
use super::version::{Stream, Versions};
use super::{Fates, Version};
use crate::instance::{Awake, Graph, Instance};
use crate::linalg::{self, Block, Field, Kernel, Shape};
use crate::metric::Whitening;
use crate::support::Costs;

/// For each edge end, the message last sent from it and the newest one received at it.
/// An agent's buffers are contiguous, so its step reads and writes nothing else.
pub(crate) struct Mailboxes {
    pub sent: Field,
    pub received: Field,
    pub(super) versions: Versions,
    /// For each edge end, if there are other processes.
    pub(super) streams: Vec<Stream>,
    channel: Option<Channel>,
    pub(super) codec: Option<Codec>,
    /// Free-running agents take time to compute and send, so what one writes in a step
    /// arrives when it starts the next.
    arrives_late: bool,
}

impl Mailboxes {
    /// Mailboxes in which every first message from this process has arrived.
    pub fn new(instance: &Instance, sent: Field) -> Self {
        let graph = &instance.site().graph;
        let mut received = Field::zeros(sent.count(), sent.dimension());
        for (end, inbox) in received.iter_mut().enumerate() {
            if let Some(message) = sent.get(graph.opposite(end)) {
                inbox.copy_from_slice(message);
            }
        }
        Self::holding(instance, [sent, received], Version::FIRST)
    }

    /// Mailboxes with these contents, whose ends all have this `version`.
    pub fn holding(instance: &Instance, [sent, received]: [Field; 2], version: Version) -> Self {
        let site = instance.site();
        let faults = instance.faults();
        let codec = instance.compression().map(|it| Codec::new(it, instance, &sent));
        let channel = || Channel::new(faults, &site.graph, instance.seed(), codec.is_some());
        Self {
            versions: Versions::new(sent.count(), version),
            streams: vec![Stream::default(); if site.pool.is_alone() { 0 } else { sent.count() }],
            channel: (!faults.is_harmless()).then(channel),
            arrives_late: instance.is_free_running(),
            sent,
            received,
            codec,
        }
    }

    pub fn fates(&mut self) -> Option<&mut Fates> {
        self.channel.as_mut().map(|channel| &mut channel.fates)
    }

    /// If messages are compressed, the `whitenings` to do it in, and each end's place among them.
    pub fn whiten_by(&mut self, whitenings: impl FnOnce() -> (Vec<Whitening>, Vec<usize>)) {
        if let Some(codec) = &mut self.codec {
            let (whitenings, places) = whitenings();
            codec.whiten_by(whitenings, places);
        }
    }

    /// If messages are compressed, the `whitening` of those of this `version`. Neighbours may be one version behind.
    pub fn learn(&mut self, version: Version, whitening: impl FnOnce() -> Whitening) {
        if let Some(codec) = &mut self.codec {
            codec.whitenings.retain(|known, _| known.number() + 1 >= version.number());
            codec.whitenings.entry(version).or_insert_with(|| Arc::new(whitening()));
        }
    }

    pub fn version_at(&self, end: usize) -> Version {
        self.versions.at(end)
    }

    /// From now on an `end` sends and reads messages of this `version`; with [`Version::NONE`], none. Its own
    /// must have been formed again.
    pub fn set_version(&mut self, graph: &Graph, end: usize, version: Version, costs: &mut Costs) {
        self.versions.set(end, version, &mut self.received);
        let Some(codec) = self.codec.as_mut().filter(|_| version != Version::NONE) else { return };
        codec.restart(end, version, &self.sent[end]);
        match self.channel.as_mut().and_then(|channel| channel.receipts.as_mut()) {
            Some(receipts) => receipts.restart(graph.opposite(end)),
            None => costs.send(1, self.sent.dimension()),
        }
    }

    /// Starts a round, and returns the awake agents that are not silent.
    pub fn open_round<'a>(
        &mut self,
        graph: &Graph,
        awake: &'a Awake,
        buffer: &'a mut Vec<u32>,
        costs: &mut Costs,
    ) -> &'a [u32] {
        let present = match &mut self.channel {
            None => awake.as_slice(),
            Some(channel) => {
                buffer.clear();
                buffer.extend(
                    awake
                        .as_slice()
                        .iter()
                        .filter(|&&agent| !channel.fates.is_silent(agent as usize)),
                );
                buffer
            }
        };
        if self.arrives_late {
            self.post(graph, present, costs);
        }
        present
    }

    /// Ends the round in which these agents stepped.
    pub fn close_round(&mut self, graph: &Graph, present: &[u32], costs: &mut Costs) {
        if !self.arrives_late {
            self.post(graph, present, costs);
        }
        if let Some(channel) = &mut self.channel {
            channel.deliver(graph, (&mut self.received, &mut self.versions), costs);
        }
    }

    /// As [`close_round`](Self::close_round) on reliable links, with each of `tasks` tasks
    /// fetching for its own stretch of edge ends.
    pub fn close_round_in_parallel(
        &mut self,
        graph: &Graph,
        awake: &Awake,
        tasks: usize,
        costs: &mut Costs,
    ) {
        if !self.versions.agree() {
            return self.close_round(graph, awake.as_slice(), costs);
        }
        costs.send(awake.iter().map(|agent| graph.degree(agent)).sum(), self.sent.dimension());
        let shape = self.sent.shape();
        let stretch = self.sent.count().div_ceil(tasks).max(1);
        self.received.blocks.par_chunks_mut(stretch * shape.width()).enumerate().for_each(
            |(task, received)| {
                linalg::dispatch(
                    shape,
                    Fetch {
                        graph,
                        awake,
                        first_end: task * stretch,
                        sent: &self.sent.blocks,
                        received,
                    },
                );
            },
        );
    }

    /// Sends what each of these agents has written to its neighbours.
    fn post(&mut self, graph: &Graph, senders: &[u32], costs: &mut Costs) {
        let is_plain = self.channel.is_none() && self.codec.is_none() && !graph.is_directed();
        if !is_plain || !self.versions.agree() {
            let ends = senders.iter().flat_map(|&agent| graph.span(agent as usize));
            return ends.for_each(|end| self.post_one(graph, end, costs));
        }
        let messages = senders.iter().map(|&agent| graph.degree(agent as usize)).sum();
        costs.send(messages, self.sent.dimension());
        let (sent, received) = (&self.sent.blocks, &mut self.received.blocks);
        linalg::dispatch(self.sent.shape(), Post { graph, senders, sent, received });
    }

    #[inline(always)]
    fn post_one(&mut self, graph: &Graph, end: usize, costs: &mut Costs) {
        let Self { sent, received, versions, channel, codec, .. } = self;
        let receiver = graph.opposite(end);
        let version = versions.at(end);
        // An end at another process has no inbox here.
        let is_here = receiver < received.count();
        match (channel, codec) {
            _ if version == Version::NONE || !graph.sends(end) => {}
            (Some(channel), _) if channel.fates.is_down(graph, end) => {}
            (Some(channel), None) => {
                channel.send(receiver, sent, end, version);
                costs.send(1, sent.dimension());
            }
            (Some(channel), Some(codec)) => {
                codec.advance(end, &sent[end]);
                channel.send(receiver, &codec.copies, end, version);
                let bits = channel
                    .receipts
                    .as_ref()
                    .map(|it| it.message_bits(receiver, codec.bits(), sent.dimension()));
                codec.charge(end, bits.unwrap_or(codec.bits()), costs);
            }
            (None, Some(codec)) => {
                codec.charge(end, codec.bits(), costs);
                if is_here {
                    codec.advance(end, &sent[end]);
                    versions.inbox(receiver, version, received).copy_from_slice(&codec.copies[end]);
                } else {
                    codec.note_news(end);
                }
            }
            (None, None) => {
                costs.send(1, sent.dimension());
                if is_here {
                    versions.inbox(receiver, version, received).copy_from_slice(&sent[end]);
                }
            }
        }
    }
}

struct Post<'a> {
    graph: &'a Graph,
    senders: &'a [u32],
    sent: &'a [Block],
    received: &'a mut [Block],
}

impl Kernel for Post<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { graph, senders, sent, received } = self;
        let width = shape.width();
        for &agent in senders {
            let ends = graph.span(agent as usize);
            for (message, receiver) in sent[ends.start * width..ends.end * width]
                .chunks_exact(width)
                .zip(graph.opposites(ends))
            {
                // An end at another process has no inbox here.
                if let Some(inbox) = received.get_mut(receiver * width..(receiver + 1) * width) {
                    inbox.copy_from_slice(message);
                }
            }
        }
    }
}

struct Fetch<'a> {
    graph: &'a Graph,
    awake: &'a Awake,
    first_end: usize,
    sent: &'a [Block],
    received: &'a mut [Block],
}

impl Kernel for Fetch<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        for (end, inbox) in (self.first_end..).zip(self.received.chunks_exact_mut(shape.width())) {
            if self.awake.contains(self.graph.neighbour_at(end)) {
                inbox.copy_from_slice(shape.at(self.sent, self.graph.opposite(end)));
            }
        }
    }
}
