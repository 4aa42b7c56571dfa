//! The rounds that a certificate simulates, and the premises that it takes from them.

use hippo_core::activation::Awake;
use hippo_core::hippo::Config;
use hippo_core::unstable::Outlook;
use hippo_core::{Hippo, Instance, Method};

use super::Forecast;
use crate::model::{Iteration, Saddle, wakings};
use crate::obstacle::NotApplicable;
use crate::rate::Certificate;
use crate::rate::budget::Budget;
use crate::rate::certificate::{Origin, Played, Premises};

/// A round takes about the time of this many flops for each agent, beside its counted work.
const FLOPS_PER_AGENT: f64 = 1000.0;

/// The run, round by round, with the wakings and the faults of its own seed.
pub(super) struct Replay<'a> {
    pub instance: &'a Instance,
    pub hippo: Hippo,
    pub round: u64,
    wakings: Box<dyn Iterator<Item = Awake> + 'a>,
}

impl<'a> Replay<'a> {
    pub fn new(forecast: &Forecast<'a>, config: &Config) -> Result<Self, NotApplicable> {
        let instance = forecast.instance;
        Ok(Self {
            instance,
            hippo: forecast.launch(config)?,
            round: 0,
            wakings: Box::new(wakings(instance, instance.seed())),
        })
    }

    /// Plays on until this `round`, unless that has passed.
    pub fn advance_to(&mut self, round: u64, budget: &Budget) -> Result<(), NotApplicable> {
        (self.round..round).try_for_each(|_| self.advance(budget))
    }

    pub fn advance(&mut self, budget: &Budget) -> Result<(), NotApplicable> {
        budget.spend(FLOPS_PER_AGENT * self.instance.agents() as f64)?;
        self.round += 1;
        Ok(self.wakings.next().map_or(Ok(()), |awake| self.hippo.round(&awake))?)
    }
}

impl Forecast<'_> {
    /// Says why the run has no goal, if it has none.
    pub(super) fn with_shortfall(&self, mut certificate: Certificate) -> Certificate {
        if !certificate.has_goal() {
            let goal = self.driver().goal(&self.start().x, self.reference.solution());
            certificate.shortfall = goal.err().map(String::from);
        }
        certificate
    }

    /// For a run that goes on from where a `replay` stands.
    pub(super) fn premises(
        &self,
        iteration: Iteration,
        saddle: &Saddle<'_>,
        replay: &Replay<'_>,
        outlook: &Outlook,
    ) -> Result<Premises, NotApplicable> {
        let first = self.start().x;
        let played = Played {
            round: replay.round,
            optimum: saddle.optimum.clone(),
            first_errors: saddle.errors(&first),
            offsets: saddle.offsets(
                iteration.layout(),
                &replay.hippo.state(),
                outlook.lags.as_ref(),
            )?,
        };
        Ok(Premises {
            iteration,
            origin: Origin::Played(played),
            next_reshaping: outlook.countdown,
            goal: self.driver().goal(&first, &saddle.optimum).ok(),
        })
    }
}
