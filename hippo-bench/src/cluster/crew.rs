//! A rank's agents: their method, and beside it their sums for a stop on the gap.

use hippo_core::activation::Awake;
use hippo_core::unstable::GapWatch;
use hippo_core::{Costs, Hippo, Method};

const SAME_SIZE: &str = "the awake set and the engine have the same agents";

pub(super) struct Crew {
    pub hippo: Hippo,
    pub watch: Option<GapWatch>,
}

impl Crew {
    pub fn round(&mut self, awake: &Awake) {
        self.hippo.round(awake).expect(SAME_SIZE);
        if let Some(watch) = &mut self.watch {
            watch.round(awake, &self.hippo).expect(SAME_SIZE);
        }
    }

    pub fn costs(&self) -> Costs {
        let mut costs = self.hippo.costs();
        self.watch.iter().for_each(|watch| costs += watch.costs());
        costs
    }

    pub fn write_batch(&mut self, ends: &[usize], bytes: &mut [u8], enclosure: &mut Vec<f64>) {
        self.hippo.write_batch(ends, bytes, enclosure);
        self.watch.iter_mut().for_each(|watch| watch.prepend_notices(ends, enclosure));
    }

    pub fn read_batch(&mut self, ends: &[usize], bytes: &[u8], enclosure: &[f64]) {
        let rest = self.watch.as_mut().map_or(enclosure, |it| it.read_notices(ends, enclosure));
        self.hippo.read_batch(ends, bytes, rest);
    }
}
