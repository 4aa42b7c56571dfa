//! Messages between neighbours, for a method whose agents may sleep.

use crate::instance::{Awake, Graph, Instance};
use crate::linalg::Field;
use crate::link::Mailboxes;
use crate::support::{Costs, Error, Result, same_size};

/// One message in each direction of each edge, subject to the instance's faults and fleet.
///
/// An agent reads the newest message `m_ji` that has reached it from each neighbour, and sends one
/// message `m_ij` to each when it wakes. Every message starts at 0. Here agents agree on a value:
///
/// ```
/// # use hippo_core::{Costs, Graph, Instance, Problem, Samples, loss::RowLoss, prox::Separable};
/// # let shards = Samples::from_dense(&[[1.0], [2.0]], &[0.0, 1.0])?.split_evenly(2)?;
/// # let problem = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::NONE)?;
/// # let instance = Instance::new(problem, Graph::new(2, [(0, 1)])?)?;
/// use hippo_core::{activation::Awake, method::Links};
///
/// let (mut links, mut x, mut costs) = (Links::new(&instance, 1), [0.0, 8.0], Costs::default());
/// for agent in [1, 0, 1] {
///     links.round(&Awake::only(2, [agent]), &mut costs, |mailbox, _| {
///         let own = &mut x[mailbox.agent()];
///         mailbox.received().for_each(|(_, message)| *own += 0.5 * (message[0] - *own));
///         mailbox.broadcast(&[*own])
///     })?;
/// }
/// assert_eq!((x, costs.messages), ([2.0, 3.0], 3));
/// # Ok::<(), hippo_core::Error>(())
/// ```
pub struct Links {
    instance: Instance,
    mail: Mailboxes,
    present: Vec<u32>,
}

crate::support::opaque_debug!(Links);

impl Links {
    /// Links that carry messages of `length` floats.
    pub fn new(instance: &Instance, length: usize) -> Self {
        let mail =
            Mailboxes::new(instance, Field::zeros(2 * instance.graph().edge_count(), length));
        Self { instance: instance.clone(), mail, present: Vec::new() }
    }

    /// One round: calls `step` for each awake agent that is not silent, and then sends and charges
    /// their messages. A message that `step` leaves alone is sent again.
    pub fn round(
        &mut self,
        awake: &Awake,
        costs: &mut Costs,
        mut step: impl FnMut(&mut Mailbox<'_>, &mut Costs) -> Result<()>,
    ) -> Result<()> {
        let graph = self.instance.graph();
        let mail = &mut self.mail;
        awake.check(graph.agents())?;
        let present = mail.open_round(graph, awake, &mut self.present, costs);
        for &agent in present {
            step(
                &mut Mailbox {
                    graph,
                    agent: agent as usize,
                    sent: &mut mail.sent,
                    received: &mail.received,
                },
                costs,
            )?;
        }
        mail.close_round(graph, present, costs);
        Ok(())
    }

    /// What each edge end has last sent, and last received.
    pub(super) fn messages(&mut self) -> [&mut Field; 2] {
        [&mut self.mail.sent, &mut self.mail.received]
    }
}

/// An awake agent's own part of the [`Links`].
#[derive(Debug)]
pub struct Mailbox<'a> {
    graph: &'a Graph,
    agent: usize,
    sent: &'a mut Field,
    pub(super) received: &'a Field,
}

impl<'a> Mailbox<'a> {
    /// The agent `i`.
    pub fn agent(&self) -> usize {
        self.agent
    }

    /// Each neighbour `j`, ascending, with the newest `m_ji` that has arrived. It stays 0 if `j` has no arc to `i`.
    pub fn received(&self) -> impl ExactSizeIterator<Item = (usize, &'a [f64])> + use<'a> {
        let received = self.received;
        self.graph.ends_at(self.agent).map(move |end| (end.neighbour, &received[end.index]))
    }

    /// Sets `m_ij` for the neighbour `j`.
    pub fn send(&mut self, neighbour: usize, message: &[f64]) -> Result<()> {
        let place = self
            .graph
            .neighbour_list(self.agent)
            .binary_search_by_key(&neighbour, |&other| other as usize);
        let place = place.map_err(|_| {
            Error::out_of_range(
                "the receiver",
                neighbour,
                format_args!("a neighbour of agent {}", self.agent),
            )
        })?;
        self.write(self.graph.span(self.agent).start + place, message)
    }

    /// Sets `m_ij` for every neighbour.
    pub fn broadcast(&mut self, message: &[f64]) -> Result<()> {
        self.graph.span(self.agent).try_for_each(|end| self.write(end, message))
    }

    fn write(&mut self, end: usize, message: &[f64]) -> Result<()> {
        same_size("floats in a message", self.sent.dimension(), message.len())?;
        self.sent[end].copy_from_slice(message);
        Ok(())
    }
}
