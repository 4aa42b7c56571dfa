//! A method that is given by what one agent does when it wakes.

use std::sync::Arc;

use super::{Links, Mixing, Node};
use crate::driver::{Method, Mode};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::problem::Oracle;
use crate::support::{Costs, Error, Requirement, Result, same_size};

/// More in one message is surely a mistake.
const MOST_VECTORS: usize = 1000;

/// One agent of an [`Asynchronous`] method.
pub trait Agent {
    /// Reads its inbox, takes gradients or a prox, and sends.
    fn wake(&mut self, node: &mut Node) -> Result<()>;

    /// Its `x_i`.
    fn x(&self) -> &[f64];

    /// Every vector that it keeps from one waking to the next. The method has rates only if they are all listed.
    fn state(&mut self) -> Vec<&mut [f64]> {
        Vec::new()
    }

    /// As [`Method::modes`].
    #[doc(hidden)]
    fn modes(&mut self) -> Vec<Mode> {
        Vec::new()
    }
}

/// The method of some [`Agent`]s. It runs under any activation, faults and compression, and counts the costs.
pub struct Asynchronous<A> {
    instance: Instance,
    agents: Vec<(A, Node)>,
    links: Links,
    /// Whether messages that were set at the start have yet to leave.
    is_greeting: bool,
    x: Field,
    costs: Costs,
}

impl<A> std::fmt::Debug for Asynchronous<A> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Asynchronous").finish_non_exhaustive()
    }
}

impl<A: Agent> Asynchronous<A> {
    /// `start` makes each agent. A message holds this many `vectors` of `d` floats.
    ///
    /// If an agent sends as it is made, the first round carries only those messages, from every agent.
    pub fn new(
        instance: &Instance,
        vectors: usize,
        mut start: impl FnMut(&mut Node) -> Result<A>,
    ) -> Result<Self> {
        if !(1..=MOST_VECTORS).contains(&vectors) {
            return Err(Error::out_of_range(
                "the number of vectors in a message",
                vectors,
                format_args!("from 1 to {MOST_VECTORS}"),
            ));
        }
        if instance.compression().is_some() && !instance.faults().is_harmless() {
            Requirement::TwoWayLinks
                .check(instance, "compression on faulty links, with its receipts,")?;
        }
        let (d, mut costs) = (instance.dimension(), Costs::default());
        let (oracle, mixing) =
            (Arc::new(Oracle::new(instance.problem(), &mut costs)), Mixing::weights_of(instance));
        let mut x = Field::zeros(instance.agents(), d);
        let of_agent = |(agent, x)| {
            let mut node = Node::new(instance, (&oracle, &mixing), agent, vectors * d);
            let own = start(&mut node)?;
            report((&own, &mut node), x, &mut costs).map(|()| (own, node))
        };
        let agents: Vec<_> = x.iter_mut().enumerate().map(of_agent).collect::<Result<_>>()?;
        Ok(Self {
            instance: instance.clone(),
            links: Links::new(instance, vectors * d),
            is_greeting: agents.iter().any(|(_, node)| node.has_sent),
            agents,
            x,
            costs,
        })
    }
}

/// Takes an agent's `x`, and what it has spent.
fn report((agent, node): (&impl Agent, &mut Node), x: &mut [f64], costs: &mut Costs) -> Result<()> {
    same_size("coordinates in an agent's x", x.len(), agent.x().len())?;
    x.copy_from_slice(agent.x());
    *costs += std::mem::take(&mut node.costs);
    Ok(())
}

impl<A: Agent> Method for Asynchronous<A> {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, links, x, costs, is_greeting, .. } = self;
        if std::mem::take(is_greeting) {
            return links.round(&Awake::all(agents.len()), costs, |mailbox, _| {
                agents[mailbox.agent()].1.post(mailbox)
            });
        }
        links.round(awake, costs, |mailbox, costs| {
            let (agent, node) = &mut agents[mailbox.agent()];
            node.collect(mailbox);
            agent.wake(node)?;
            report((&*agent, node), &mut x[mailbox.agent()], costs)?;
            node.post(mailbox)
        })
    }

    fn iterates(&self) -> &Field {
        &self.x
    }

    fn costs(&self) -> Costs {
        self.costs
    }

    fn instance(&self) -> Option<&Instance> {
        Some(&self.instance)
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        let mut state = Vec::new();
        for (agent, node) in &mut self.agents {
            let own = agent.state();
            if own.is_empty() || self.is_greeting {
                return Vec::new();
            }
            state.extend(own.into_iter().chain(node.outbox.iter_mut()));
        }
        let [_, received] = self.links.messages();
        state.into_iter().chain(received.iter_mut()).collect()
    }

    fn modes(&mut self) -> Vec<Mode> {
        self.agents.iter_mut().flat_map(|(agent, _)| agent.modes()).collect()
    }
}
