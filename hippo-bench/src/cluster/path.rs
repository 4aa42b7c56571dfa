//! The runs of a regularisation path, across the ranks.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::runner::{WarmStart, run_from};
use super::setup::{Outputs, Share, set_up};
use super::world::World;
use crate::error::Result;
use crate::experiment::outcome::Outcome;
use crate::experiment::path::{Runs, Trail};
use crate::experiment::rates::only_hippo;
use crate::experiment::settings::Settings;
use crate::experiment::{Experiment, Halt};
use crate::text::wording::Interface;

pub(crate) struct OnRanks<'a>(pub &'a World);

impl OnRanks<'_> {
    fn share(&self, settings: &Settings) -> Result<Share> {
        set_up(self.0, Ok(settings.clone()), Outputs { out: false, resume: false, state: false })
    }
}

impl Runs for OnRanks<'_> {
    fn inspect(
        &mut self,
        settings: &Settings,
        look: &mut dyn FnMut(&Experiment) -> Result<()>,
    ) -> Result<()> {
        look(&self.share(settings)?.experiment)
    }

    fn begin(&mut self, settings: &Settings) -> Result<f64> {
        Ok(self.share(settings)?.experiment.description.total_weight)
    }

    /// A run may end with the ranks on different metrics, so the next has the first, as after a checkpoint.
    fn run(&mut self, settings: &Settings, value: f64, trail: &mut Trail) -> Result<Outcome> {
        let halt = Halt { began: Instant::now(), interrupt: &AtomicBool::new(false) };
        let share = self.share(settings)?;
        let solver = share.experiment.solver.hippo().ok_or_else(only_hippo)?;
        let needs_setup = trail.config(&solver.config).is_none();
        let warm = trail.start(value).map(|state| WarmStart { state, needs_setup });
        let (run, hippo) = run_from(self.0, &share, (None, warm), halt, &mut |_| {})?;
        let outcome = Outcome::new(&share.experiment, &run, Interface::Command)?;
        trail.extend(value, &hippo, &outcome);
        Ok(outcome)
    }
}
