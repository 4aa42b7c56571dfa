//! What noise on the links does to a run.

use hippo_core::unstable::Weakness;
use hippo_core::{Point, Run, Status};

use super::{Experiment, Halt, phase};
use crate::error::Result;

/// Noise is the cause of a floor if the run gets below this part of it without the noise.
const SHARE_WITHOUT_NOISE: f64 = 0.5;

/// The mean error over the second half of a run.
pub(super) fn late_mean_error(run: &Run) -> f64 {
    let late = &run.trace[run.trace.partition_point(|point| point.round < run.last.round / 2)..];
    late.iter().map(Point::error).sum::<f64>() / late.len() as f64
}

impl Experiment {
    /// The status of a run that seems to be at the floor of its noise. A bias or an oscillation looks the same, so
    /// this repeats the run without the noise.
    pub(super) fn confirm_floor(&self, run: &Run, halt: Halt<'_>) -> Result<Status> {
        phase::begin("repeating the run without its noise");
        let faults = self.settings.conditions.faults()?.with_noise(0.0)?;
        let instance = self.instance.clone().with_faults(faults);
        let driver = self.driver(&instance, halt).with_rounds(run.last.round);
        let quiet = driver.run(self.solver.build(&instance)?.as_mut())?;
        Ok(match quiet.status {
            Status::Converged => Status::NoiseFloor,
            Status::TimeLimit | Status::Interrupted => quiet.status,
            _ if late_mean_error(&quiet) < SHARE_WITHOUT_NOISE * late_mean_error(run) => {
                Status::NoiseFloor
            }
            _ => Status::Stalled,
        })
    }

    pub(super) fn caveat_on_noise(&self) -> Option<String> {
        let name = self.solver.rival()?.name;
        (self.settings.conditions.is_noisy() && self.solver.has(Weakness::AddsUpNoise)).then(|| {
            format!("{name} adds up the noise that it receives, so its floor rises for as long as it runs")
        })
    }
}
