//! What every agent of a wave knows beforehand. None of it depends on the data.

use std::sync::Arc;

use super::host::Manner;
use super::tree::Tree;
use crate::instance::Instance;
use crate::link::Version;

/// An agent waits this many of its own wakings for a neighbour, and so many more for each hop beyond, with the
/// longest delay. Giving up early costs a provisional metric, so ordinary sleep and loss should stay well within that.
const PATIENCE: u64 = 32;
const PATIENCE_PER_HOP: u64 = 4;

pub(super) struct Rules {
    pub manner: Manner,
    pub tree: Arc<Tree>,
    /// If so, a notice is repeated until it is answered. If not, each is sent once.
    pub loses_messages: bool,
    /// Whether all agents wake in every round, and every message arrives in its round.
    is_in_step: bool,
    delay: u64,
}

impl Rules {
    pub fn new(instance: &Instance, tree: Arc<Tree>, manner: Manner) -> Self {
        let faults = instance.faults();
        let is_on_time = !(faults.loses_or_delays() || faults.has_outages());
        Self {
            manner,
            tree,
            loses_messages: faults.drop > 0.0 || faults.silence > 0.0,
            is_in_step: instance.is_synchronous() && is_on_time,
            delay: faults.delay.into(),
        }
    }

    /// The wakings to wait for what must come over this many `hops` beyond a neighbour.
    pub fn patience(&self, hops: u64) -> u64 {
        PATIENCE + 2 * self.delay + hops * (PATIENCE_PER_HOP + self.delay)
    }

    /// The first round in which to adopt a bulletin that is issued in this `round`. Agents that are in step
    /// know when the last remark arrives, and all adopt it then, so that no edge ever joins two versions.
    pub fn first_round(&self, round: u64) -> u64 {
        let has_hops = self.tree.depth() > 0;
        match self.is_in_step && self.manner.consults && has_hops {
            true => round + self.tree.depth() + 1,
            false => 0,
        }
    }

    /// Whether an agent can step under this `version`.
    pub fn starts(&self, version: Version) -> bool {
        version.number() >= self.manner.sums_to_start || self.manner.goes_on
    }

    /// Whether an agent that has adopted this `version` is through the set-up, which a stand-in's does not end.
    pub fn ends_setup(&self, version: Version) -> bool {
        self.starts(version) && version >= Version::provisional(0)
    }
}
