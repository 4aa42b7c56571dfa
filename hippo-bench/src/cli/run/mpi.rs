//! `hippo run --mpi`

use std::time::Instant;

use hippo_core::Point;

use super::print::with_progress;
use super::{Arguments, halt};
use crate::cli::Goal;
use crate::cli::console::{self, Console};
use crate::cluster::{self, Checkpoints, Outputs, World};
use crate::error::Result;
use crate::experiment::outcome::Outcome;
use crate::experiment::{Halt, phase};
use crate::text::wording::Interface;

impl Arguments {
    /// Only rank 0 speaks or fails, so that the launcher never kills it before it has.
    pub(super) fn execute_on_mpi(&self, console: &mut Console) -> Result<Goal> {
        let began = Instant::now();
        let world = World::join()?;
        let is_root = world.is_root();
        if !is_root {
            phase::stop_watching();
        }
        let mut take_part = || {
            let idle_threads = world.agree(self.instance.start_threads_of_a_rank())?;
            if is_root {
                console::warn(&[&self.repeats[..], idle_threads.as_slice()].concat());
            }
            let outputs =
                Outputs { out: self.out.is_some(), resume: self.resume, state: self.state };
            let share = cluster::set_up(&world, self.instance.settings(), outputs)?;
            let experiment = &share.experiment;
            let interrupt = halt::catch_interrupts();
            let halt = Halt { began, interrupt: &interrupt };
            let folder =
                world.agree(if is_root { self.announce(console, experiment) } else { Ok(None) })?;
            let mut checkpoints = self
                .out
                .as_ref()
                .map(|folder| Checkpoints::new(folder, self.checkpoint_every, self.resume));
            let mut run = |observer: &mut dyn FnMut(&Point)| {
                cluster::run(&world, &share, checkpoints.as_mut(), halt, observer)
            };
            let run = if is_root { with_progress(experiment, run)? } else { run(&mut |_| {})? };
            let mut outcome = Outcome::new(experiment, &run, Interface::Command)?;
            if !is_root {
                return Ok(Goal::Met);
            }
            outcome.warnings.extend(idle_threads);
            let goal = self.conclude(console, experiment, &run, outcome, folder)?;
            checkpoints
                .filter(|_| !cluster::can_resume(run.status))
                .map_or(Ok(()), |finished| finished.remove())?;
            Ok(goal)
        };
        take_part().or_else(|error| if is_root { Err(error) } else { Ok(Goal::Met) })
    }
}
