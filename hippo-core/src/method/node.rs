//! What one agent of an asynchronous method computes and communicates with.

use std::sync::Arc;

use faer::Mat;

use super::{Mailbox, Mixing};
use crate::instance::Instance;
use crate::linalg::Field;
use crate::problem::Oracle;
use crate::support::{Costs, Error, Result, positive, same_size};

/// An [`Agent`](super::Agent)'s own part of the network. It counts the costs of what is asked of it.
#[derive(Clone)]
pub struct Node {
    instance: Instance,
    oracle: Arc<Oracle>,
    agent: usize,
    neighbours: Vec<usize>,
    receivers: Vec<usize>,
    weights: Vec<f64>,
    /// A message from each neighbour, and one for each receiver.
    pub(super) inbox: Field,
    pub(super) outbox: Field,
    pub(super) has_sent: bool,
    pub(super) costs: Costs,
}

crate::support::opaque_debug!(Node);

impl Node {
    /// For messages of this `length`.
    pub(super) fn new(
        instance: &Instance,
        (oracle, mixing): (&Arc<Oracle>, &Mixing),
        agent: usize,
        length: usize,
    ) -> Self {
        let graph = instance.graph();
        let (neighbours, receivers) =
            (Vec::from_iter(graph.senders(agent)), Vec::from_iter(graph.receivers(agent)));
        Self {
            weights: match graph.is_directed() {
                true => vec![0.5 / neighbours.len() as f64; neighbours.len()],
                false => mixing.weights[graph.span(agent)].to_vec(),
            },
            inbox: Field::zeros(neighbours.len(), length),
            outbox: Field::zeros(receivers.len(), length),
            instance: instance.clone(),
            oracle: Arc::clone(oracle),
            has_sent: false,
            costs: Costs::default(),
            agent,
            neighbours,
            receivers,
        }
    }

    /// The whole instance. An agent should read only its sizes and constants.
    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    /// Its number `i`.
    pub fn agent(&self) -> usize {
        self.agent
    }

    /// The agents that it hears, ascending.
    pub fn neighbours(&self) -> &[usize] {
        &self.neighbours
    }

    /// Those that hear it. Unless the graph is directed, they are the same.
    pub fn receivers(&self) -> &[usize] {
        &self.receivers
    }

    /// Each neighbour's weight in [`Mixing`]: Metropolis's, or on a directed graph that of mixing by rows.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The newest message that has arrived from each neighbour; 0 until one has.
    pub fn inbox(&self) -> &Field {
        &self.inbox
    }

    /// Sets the message for the receiver at this `place` among the [`receivers`](Self::receivers). It leaves when the waking
    /// ends, and again after each later one until it is changed.
    pub fn send(&mut self, place: usize, message: &[f64]) -> Result<()> {
        same_size("floats in a message", self.outbox.dimension(), message.len())?;
        if place >= self.receivers.len() {
            return Err(Error::out_of_range(
                "the place of a receiver",
                place,
                format_args!("below {}", self.receivers.len()),
            ));
        }
        self.outbox[place].copy_from_slice(message);
        self.has_sent = true;
        Ok(())
    }

    /// Sets the message for every receiver.
    pub fn broadcast(&mut self, message: &[f64]) -> Result<()> {
        (0..self.receivers.len()).try_for_each(|place| self.send(place, message))
    }

    /// `∇f_i(x)`
    pub fn gradient(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        same_size("coordinates", self.instance.dimension(), x.len())?;
        let (at, mut gradient) =
            (Field::from_fn(1, x.len(), |_, k| x[k]), Field::zeros(1, x.len()));
        self.oracle.add_gradient(
            at.shape(),
            self.agent,
            &at.blocks,
            &mut gradient.blocks,
            &mut self.costs,
        );
        Ok(gradient[0].to_vec())
    }

    /// `∇²f_i(x)`
    pub fn hessian(&mut self, x: &[f64]) -> Result<Mat<f64>> {
        self.oracle.hessian(self.agent, x, &mut self.costs)
    }

    /// The prox of `step · g/m` at `v`, with any term of the agent's own. An agent that alone holds `g` multiplies its step by `m`.
    pub fn prox(&mut self, v: &[f64], step: f64) -> Result<Vec<f64>> {
        same_size("coordinates", self.instance.dimension(), v.len())?;
        let weight = self.instance.agents() as f64 / positive("the step of a prox", step)?;
        let mut image = v.to_vec();
        self.instance.problem().regulariser_at(self.agent).prox(&mut image, &vec![weight; v.len()]);
        Ok(image)
    }

    /// Adds work of your own, such as a linear solve, to the count.
    pub fn count_flops(&mut self, flops: u64) {
        self.costs.compute(flops, flops);
    }

    pub(super) fn collect(&mut self, mailbox: &Mailbox<'_>) {
        let heard = mailbox
            .received()
            .filter(|(neighbour, _)| self.neighbours.binary_search(neighbour).is_ok());
        self.inbox
            .iter_mut()
            .zip(heard)
            .for_each(|(own, (_, message))| own.copy_from_slice(message));
    }

    pub(super) fn post(&self, mailbox: &mut Mailbox<'_>) -> Result<()> {
        self.receivers
            .iter()
            .zip(self.outbox.iter())
            .try_for_each(|(&receiver, message)| mailbox.send(receiver, message))
    }
}
