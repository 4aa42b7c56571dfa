//! A wave on its own, for a method whose other messages do not carry it.

use std::sync::Arc;

use super::{Host, Manner, Tree, Wave};
use crate::instance::{Awake, Instance};
use crate::link::Fates;
use crate::support::{Costs, Result};

/// No agent can start until the first sum is complete, and none needs a remark from its neighbours.
const MANNER: Manner = Manner { consults: false, goes_on: false, sums_to_start: 1 };

pub(crate) struct Relay {
    pub wave: Wave,
    fates: Option<Fates>,
    present: Vec<u32>,
}

impl Relay {
    pub fn new(instance: &Instance) -> Self {
        Self::along(instance, Tree::of(instance.graph()))
    }

    pub fn along(instance: &Instance, tree: Tree) -> Self {
        Self {
            wave: Wave::new(instance, Arc::new(tree), MANNER),
            fates: Fates::of(instance),
            present: Vec::new(),
        }
    }

    pub fn root(&self) -> usize {
        self.wave.rules.tree.root
    }

    /// The `awake` agents that are not silent do their work, and their notices travel.
    pub fn round(&mut self, awake: &Awake, host: &mut dyn Host, costs: &mut Costs) -> Result<()> {
        let Self { wave, fates, present } = self;
        awake.check(wave.stations.len())?;
        present.clear();
        present.extend(awake.as_slice());
        present.retain(|&agent| !fates.as_mut().is_some_and(|it| it.is_silent(agent as usize)));
        wave.attend(present, host, costs);
        wave.carry(fates.as_mut());
        fates.iter_mut().for_each(Fates::end_round);
        Ok(())
    }
}
