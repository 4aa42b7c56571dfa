//! One message buffer in each direction of each edge.

use rayon::prelude::*;

use super::channel::Channel;
use super::codec::Codec;
use crate::instance::{Awake, Graph, Instance};
use crate::linalg::{self, Block, Field, Kernel, Shape};
use crate::metric::Whitening;
use crate::support::Costs;

/// For each edge end, the message last sent from it and the newest one received at it.
/// An agent's buffers are contiguous, so its step reads and writes nothing else.
pub(crate) struct Mailboxes {
    pub sent: Field,
    pub received: Field,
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
        let faults = instance.faults();
        let received = Field::zeros(sent.count(), sent.dimension());
        let mut mail = Self {
            sent,
            received,
            channel: None,
            codec: None,
            arrives_late: instance.is_free_running(),
        };
        mail.deliver_all(graph);
        mail.codec = instance.compression().map(|it| Codec::new(it, instance, &mail.sent));
        mail.channel = (!faults.is_harmless())
            .then(|| Channel::new(faults, graph, instance.seed(), mail.codec.is_some()));
        mail
    }

    /// If messages are compressed, the `whitenings` to do it in, and each end's place among them.
    pub fn whiten_by(&mut self, whitenings: impl FnOnce() -> (Vec<Whitening>, Vec<usize>)) {
        if let Some(codec) = &mut self.codec {
            let (whitenings, places) = whitenings();
            codec.whiten_by(whitenings, places);
        }
    }

    /// Puts every last message in its inbox, and voids the older ones that are under way.
    pub fn deliver_all(&mut self, graph: &Graph) {
        for (end, inbox) in self.received.iter_mut().enumerate() {
            if let Some(message) = self.sent.get(graph.opposite(end)) {
                inbox.copy_from_slice(message);
            }
        }
        self.channel.iter_mut().for_each(Channel::void_earlier_messages);
        self.codec.iter_mut().for_each(|codec| codec.restart(&self.sent));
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
                    awake.as_slice().iter().filter(|&&agent| !channel.is_silent(agent as usize)),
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
            channel.deliver(graph, &mut self.received, costs);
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
        if self.channel.is_some() || self.codec.is_some() {
            let ends = senders.iter().flat_map(|&agent| graph.span(agent as usize));
            return ends.for_each(|end| self.post_one(graph, end, costs));
        }
        let messages = senders.iter().map(|&agent| graph.degree(agent as usize)).sum();
        costs.send(messages, self.sent.dimension());
        let (sent, received) = (&self.sent.blocks, &mut self.received.blocks);
        linalg::dispatch(self.sent.shape(), Post { graph, senders, sent, received });
    }

    fn post_one(&mut self, graph: &Graph, end: usize, costs: &mut Costs) {
        let Self { sent, received, channel, codec, .. } = self;
        let receiver = graph.opposite(end);
        match (channel, codec) {
            (Some(channel), _) if channel.is_down(graph, end) => {}
            (Some(channel), None) => {
                channel.send(receiver, sent, end);
                costs.send(1, sent.dimension());
            }
            (Some(channel), Some(codec)) => {
                codec.advance(end, &sent[end]);
                channel.send(receiver, &codec.copies, end);
                let bits = channel
                    .receipts
                    .as_ref()
                    .map(|it| it.message_bits(receiver, codec.bits(), sent.dimension()));
                codec.charge(end, bits.unwrap_or(codec.bits()), costs);
            }
            (None, Some(codec)) => {
                codec.charge(end, codec.bits(), costs);
                // An end at another process has no inbox here.
                if receiver < received.count() {
                    codec.advance(end, &sent[end]);
                    received[receiver].copy_from_slice(&codec.copies[end]);
                } else {
                    codec.note_news(end);
                }
            }
            (None, None) => unreachable!("plain messages are posted together"),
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
