//! The prepared steps of a stretch of the agents.

use std::ops::Range;

use super::operators::Operators;
use super::step::{LocalStep, Prepared};
use crate::driver::StepKind;
use crate::metric::{Map, Maps};
use crate::support::Costs;

pub(super) struct Steps {
    pub stretch: Range<usize>,
    /// Each agent's, for each kind of step.
    systems: Vec<[System; 2]>,
    pub inverses: Maps,
    pub own: Vec<Box<dyn LocalStep>>,
    /// For each kind of step, the agents that may take it and have no room among the inverses yet.
    unreserved: [usize; 2],
}

/// How `H_i step = slope` is solved.
#[derive(Clone, Copy)]
pub(super) enum System {
    /// By one of the inverses, which counts as this kind of step.
    Constant(Map, StepKind),
    /// By the step at this place among the agents' own.
    Own(u32),
}

impl Steps {
    /// None is prepared yet.
    pub fn new(operators: &Operators, stretch: Range<usize>) -> Self {
        let takers =
            |kind| stretch.clone().filter(|&it| operators.newton.may_take(it, kind)).count();
        Self {
            systems: vec![[System::NEVER; 2]; stretch.len()],
            inverses: Maps::new(operators.instance.dimension()),
            own: Vec::new(),
            unreserved: StepKind::ALL.map(takers),
            stretch,
        }
    }

    /// For the penalties that the agents at these `places` now have. Steps that keep a state of their own are only reset.
    pub fn prepare(&mut self, places: Range<usize>, operators: &Operators, costs: &mut Costs) {
        let Self { stretch, systems, inverses, own, unreserved } = self;
        for kind in StepKind::ALL {
            let rule = operators.space.rule(&operators.config, kind);
            for place in places.clone().filter(|&place| operators.newton.may_take(place, kind)) {
                let subproblem = &operators.subproblem(place);
                let system = &mut systems[place - stretch.start][kind as usize];
                if let System::Own(index) = *system
                    && let Some(step) = own.get_mut(index as usize)
                {
                    step.reset(subproblem, costs);
                    continue;
                }
                *system = match (rule.prepare(subproblem, costs), *system) {
                    (Prepared::Constant { inverse, counts_as }, System::Constant(old, _)) => {
                        System::Constant(inverses.replace(old, &inverse), counts_as)
                    }
                    (Prepared::Constant { inverse, counts_as }, System::Own(_)) => {
                        // The others' inverses will be like the first.
                        inverses.reserve(&inverse, std::mem::take(&mut unreserved[kind as usize]));
                        System::Constant(inverses.push(&inverse), counts_as)
                    }
                    (Prepared::Own(step), _) => {
                        own.push(step);
                        System::Own(own.len() as u32 - 1)
                    }
                };
            }
        }
    }

    #[inline(always)]
    pub fn system(&self, place: usize, kind: StepKind) -> System {
        self.systems[place - self.stretch.start][kind as usize]
    }
}

impl System {
    /// For a kind that the agent never takes, or not yet.
    const NEVER: Self = Self::Own(u32::MAX);
}
