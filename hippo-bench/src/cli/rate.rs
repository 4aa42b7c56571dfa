//! `hippo rate`

use clap::Args;

use super::console::{Console, tell};
use super::{Goal, InstanceArguments};
use crate::error::Result;
use crate::experiment::rates::RatesRequest;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(
    after_help = "The rates are computed for up to 30 s, or up to --time-limit. If a rate would take longer to compute, a note says how long.

Examples:
  hippo rate --data train.libsvm --graph network.edgelist --l2 1
  hippo rate --graph ring --agents 20 --strong-convexity 1 --smoothness 10 --newton 0
  hippo rate --method nids --data synthetic --l2 1 --optimise
  hippo rate --method dgd --counterexample biased"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    request: RatesRequest,
    #[command(flatten)]
    pub instance: InstanceArguments,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let settings = self.instance.settings()?;
        self.instance.start_threads()?;
        let rates = self.request.rates(&settings, Interface::Command, None, |experiment| {
            experiment.notes().iter().for_each(|note| tell("note", note));
            experiment.description.warnings.iter().for_each(|warning| tell("warning", warning));
        })?;
        rates.warnings.iter().for_each(|warning| tell("warning", warning));
        if self.instance.json {
            console.json(&rates);
        } else {
            console.sheet(rates.sheet(Interface::Command));
        }
        let complaints =
            [self.request.save_certificate(&rates)?, self.request.save_counterexample(&rates)?];
        complaints.iter().flatten().for_each(|complaint| tell("warning", complaint));
        Ok(Goal::met_if(complaints.iter().all(Option::is_none)))
    }
}
