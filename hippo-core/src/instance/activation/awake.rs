//! The set of awake agents.

use rand::RngExt;

use crate::support::{Random, Result, agent_index, same_size};

/// Fewer awake agents than this fit in the cache in any order.
const LEAST_TO_SORT: usize = 10_000;
/// A scan of all agents pays only if one in this many is awake.
const SCAN_RATIO: usize = 16;

/// The agents that are awake in one round: the paper's `X^t`.
#[derive(Debug, Clone)]
pub struct Awake {
    /// A permutation of the agents, with the awake ones first.
    order: Vec<u32>,
    place: Vec<u32>,
    count: usize,
    /// An agent that was woken but does not exist.
    stray: Option<usize>,
}

impl Awake {
    /// `agents` agents, all asleep.
    pub fn none(agents: usize) -> Self {
        let order: Vec<_> = (0..agents as u32).collect();
        Self { place: order.clone(), order, count: 0, stray: None }
    }

    /// `agents` agents, all awake.
    pub fn all(agents: usize) -> Self {
        Self { count: agents, ..Self::none(agents) }
    }

    /// `agents` agents, of which only those listed are awake.
    pub fn only(agents: usize, listed: impl IntoIterator<Item = usize>) -> Self {
        let mut awake = Self::none(agents);
        listed.into_iter().for_each(|agent| awake.wake(agent));
        awake
    }

    /// The number of agents, awake or not.
    pub fn agents(&self) -> usize {
        self.order.len()
    }

    /// The awake agents, in no particular order.
    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> {
        self.order[..self.count].iter().map(|&agent| agent as usize)
    }

    /// An error unless this is a set among `agents` agents.
    #[inline]
    pub(crate) fn check(&self, agents: usize) -> Result<()> {
        self.stray.map(|stray| agent_index("an awake agent", stray, self.agents())).transpose()?;
        same_size("agents, awake or asleep", agents, self.agents())
    }

    /// An error unless all of `agents` agents are awake.
    pub(crate) fn check_everyone(&self, agents: usize) -> Result<()> {
        self.check(agents)?;
        same_size("awake agents", agents, self.count)
    }

    pub(crate) fn as_slice(&self) -> &[u32] {
        &self.order[..self.count]
    }

    /// Whether `agent` is awake.
    #[inline]
    pub fn contains(&self, agent: usize) -> bool {
        self.place.get(agent).is_some_and(|&place| (place as usize) < self.count)
    }

    /// Whether no agent sleeps.
    pub fn is_everyone(&self) -> bool {
        self.count == self.agents()
    }

    /// Wakes `agent`. If there is no such agent, the round is refused.
    #[inline]
    pub fn wake(&mut self, agent: usize) {
        if agent >= self.agents() {
            self.stray = Some(agent);
        } else if !self.contains(agent) {
            self.promote(self.place[agent] as usize);
        }
    }

    /// Wakes one sleeping agent, chosen uniformly.
    #[inline]
    pub fn wake_any(&mut self, random: &mut Random) {
        if !self.is_everyone() {
            self.promote(random.random_range(self.count as u32..self.agents() as u32) as usize);
        }
    }

    /// Wakes everyone.
    pub fn wake_all(&mut self) {
        self.count = self.agents();
    }

    /// Puts everyone to sleep.
    pub fn clear(&mut self) {
        self.count = 0;
        self.stray = None;
    }

    /// Lists the awake agents in ascending order, if they are too many for the cache and dense
    /// enough for a scan to pay.
    pub(crate) fn sort(&mut self) {
        if self.count < LEAST_TO_SORT
            || self.is_everyone()
            || self.count < self.agents() / SCAN_RATIO
        {
            return;
        }
        let mut next_awake = 0;
        let mut next_asleep = self.count;
        for (agent, place) in self.place.iter_mut().enumerate() {
            let next =
                if (*place as usize) < self.count { &mut next_awake } else { &mut next_asleep };
            self.order[*next] = agent as u32;
            *place = *next as u32;
            *next += 1;
        }
    }

    #[inline]
    fn promote(&mut self, place: usize) {
        self.order.swap(place, self.count);
        self.place[self.order[place] as usize] = place as u32;
        self.place[self.order[self.count] as usize] = self.count as u32;
        self.count += 1;
    }
}
