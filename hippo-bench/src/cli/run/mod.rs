//! `hippo run`

mod halt;
#[cfg(feature = "mpi")]
mod mpi;
mod print;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use hippo_core::{Run, Status};

use super::console::{self, Console};
use super::{Goal, InstanceArguments};
use crate::error::Result;
use crate::experiment::outcome::{Outcome, RunFolder};
use crate::experiment::{Experiment, Halt};
use crate::report::figure::Figure;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(
    after_help = "Without --data, the run is on a built-in example: synthetic data of 3,000 rows and 6 features, with --l1 1, and for HIPPO --newton 0.5 and --activation fraction:0.5. Your flags replace these one by one. With --data, none of them applies.

Examples:
  hippo run
  hippo run --data train.libsvm --l1 1 --graph ring --agents 20 --out result
  hippo run --data sales.csv --target price --standardize --intercept --partition column:shop
  hippo run result/settings.toml --activation fraction:0.5 --json"
)]
pub(super) struct Arguments {
    /// Save the result, the error against rounds, and the settings that repeat the run in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Add every agent's x to the JSON
    #[arg(long)]
    state: bool,
    /// Under mpirun: spread the agents over the ranks
    #[arg(long)]
    mpi: bool,
    /// With --mpi and --out: the time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "60", requires = "mpi", requires = "out", value_parser = seconds)]
    checkpoint_every: Duration,
    /// With --mpi and --out: continue from the folder's checkpoint
    #[arg(long, requires = "mpi", requires = "out")]
    resume: bool,
    #[command(flatten)]
    pub instance: InstanceArguments,
    /// The warnings of flags that are given twice. The result keeps them.
    #[arg(skip)]
    pub repeats: Vec<String>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds from 0")
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        if self.mpi {
            return self.execute_on_mpi(console);
        }
        let began = Instant::now();
        console::warn(&self.repeats);
        let settings = self.instance.settings()?;
        let set_up_limit = settings
            .budget
            .time_limit()
            .map(|limit| halt::SetUpLimit::arm(limit, self.instance.json));
        let threads = self.instance.start_threads()?;
        let experiment = Experiment::new(&settings, threads)?;
        let mut method = experiment.method()?;
        drop(set_up_limit);

        let interrupt = halt::catch_interrupts();
        let folder = self.announce(console, &experiment)?;
        let run = print::with_progress(&experiment, |observer| {
            experiment.drive(method.as_mut(), Halt { began, interrupt: &interrupt }, observer)
        })?;
        let outcome = Outcome::new(&experiment, &run, Interface::Command)?;
        self.conclude(console, &experiment, &run, outcome, folder)
    }

    #[cfg(not(feature = "mpi"))]
    fn execute_on_mpi(&self, _: &mut Console) -> Result<Goal> {
        Err(super::no_mpi())
    }

    fn announce(
        &self,
        console: &mut Console,
        experiment: &Experiment,
    ) -> Result<Option<RunFolder>> {
        let folder = self
            .out
            .as_ref()
            .map(|path| RunFolder::claim(path, experiment, self.resume))
            .transpose()?;
        if self.instance.json {
            experiment.notes().iter().for_each(|note| console::tell("note", note));
        } else {
            print::settings(console, experiment)?;
        }
        console::warn(&experiment.warnings());
        Ok(folder)
    }

    fn conclude(
        &self,
        console: &mut Console,
        experiment: &Experiment,
        run: &Run,
        mut outcome: Outcome,
        folder: Option<RunFolder>,
    ) -> Result<Goal> {
        outcome.warnings.extend_from_slice(&self.repeats);
        if self.state {
            outcome.add_state(experiment, run);
        }
        if self.instance.json {
            console.json(&outcome);
        } else {
            print::trace(console, run);
            print::verdict(console, &outcome);
            let is_above = run.last.error() > experiment.tolerance() && !experiment.stops_on_gap();
            if run.status == Status::Converged && is_above {
                console.line("note: the error ended above --tol, because rounding keeps it from getting smaller");
            }
        }
        console::warn(&outcome.doubts);
        outcome.advice.iter().for_each(|advice| console::tell("advice", advice));
        if let Some(folder) = folder {
            let figure = Figure::of_run(&experiment.settings().method_label(), run)?;
            folder.save(&outcome, run, &figure.svg, &figure.png)?;
        }
        Ok(Goal::met_if(outcome.is_success()))
    }
}
