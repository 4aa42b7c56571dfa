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
    pub fn new(operators: &Operators, stretch: Range<usize>, costs: &mut Costs) -> Self {
        let inverses = Maps::new(operators.instance.dimension());
        let systems = vec![[System::NEVER; 2]; stretch.len()];
        let mut steps = Self { stretch, systems, inverses, own: Vec::new() };
        steps.prepare(operators, costs);
        steps
    }

    /// For the penalties now in force.
    pub fn prepare(&mut self, operators: &Operators, costs: &mut Costs) {
        self.inverses.clear();
        self.prepare_at(self.stretch.clone(), operators, costs);
    }

    /// For the agents at these `places`. Steps that keep a state of their own are only reset.
    pub fn prepare_at(&mut self, places: Range<usize>, operators: &Operators, costs: &mut Costs) {
        let Self { stretch, systems, inverses, own } = self;
        for kind in StepKind::ALL {
            let rule = operators.space.rule(&operators.config, kind);
            let takers = places.clone().filter(|&place| operators.newton.may_take(place, kind));
            let mut unreserved = takers.clone().count();
            for place in takers {
                let subproblem = &operators.subproblem(place);
                let system = &mut systems[place - stretch.start][kind as usize];
                if let System::Own(index) = *system
                    && let Some(step) = own.get_mut(index as usize)
                {
                    step.reset(subproblem, costs);
                    continue;
                }
                *system = match rule.prepare(subproblem, costs) {
                    Prepared::Constant { inverse, counts_as } => {
                        // The others' inverses will be like the first.
                        inverses.reserve(&inverse, std::mem::take(&mut unreserved));
                        System::Constant(inverses.push(&inverse), counts_as)
                    }
                    Prepared::Own(step) => {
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
    /// For a kind that the agent never takes.
    const NEVER: Self = Self::Own(u32::MAX);
}
