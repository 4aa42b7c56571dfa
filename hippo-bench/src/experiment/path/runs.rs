//! The runs of a path, and the start that each takes from those before it.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use hippo_core::hippo::{Config, State};
use hippo_core::{Hippo, Status};

use super::Penalty;
use crate::error::Result;
use crate::experiment::outcome::Outcome;
use crate::experiment::phase::{self, Board};
use crate::experiment::settings::Settings;
use crate::experiment::{Data, Experiment, Halt};
use crate::text::number::figure;
use crate::text::wording::Interface;

/// Where a path's runs take place.
pub(crate) trait Runs {
    /// Shows the experiment of some `settings`, and does not run it.
    fn inspect(
        &mut self,
        settings: &Settings,
        look: &mut dyn FnMut(&Experiment) -> Result<()>,
    ) -> Result<()>;

    /// Makes ready for runs on the rows of these `settings`, and returns their total weight.
    fn begin(&mut self, settings: &Settings) -> Result<f64>;

    /// The run for this `value` of the weight, which goes on from a `trail` and extends it.
    fn run(&mut self, settings: &Settings, value: f64, trail: &mut Trail) -> Result<Outcome>;
}

/// Where the runs so far have ended.
pub(crate) struct Trail {
    over: Penalty,
    /// The last two weights, each with its run's last state.
    ends: Vec<(f64, State)>,
    /// The last run's last parameters.
    config: Option<Config>,
}

impl Trail {
    pub(super) fn new(over: Penalty) -> Self {
        Self { over, ends: Vec::new(), config: None }
    }

    /// The start for this `value`. A LASSO's state is linear in its weight until a coefficient comes or goes, so it lies on the
    /// line through the last two.
    pub fn start(&self, value: f64) -> Option<State> {
        match &self.ends[..] {
            [(earlier, before), (last, state)] if self.over != Penalty::L2 => {
                Some(state.extrapolated(before, (value - last) / (last - earlier)))
            }
            ends => ends.last().map(|(_, state)| state.clone()),
        }
    }

    /// A run's `fresh` parameters with the metric that the agents have, unless they need a set-up. A ridge is part of the metric.
    pub fn config(&self, fresh: &Config) -> Option<Config> {
        fresh.with_metric_of(self.config.as_ref().filter(|_| self.over != Penalty::L2)?)
    }

    /// Adds the end of a run for this `value`, unless it never got through its set-up, has overflowed, or is no good start.
    pub fn extend(&mut self, value: f64, hippo: &Hippo, outcome: &Outcome) {
        let nonzeros =
            outcome.solution.all().iter().flatten().filter(|&&entry| entry != 0.0).count();
        if outcome.setup_rounds.is_none()
            || outcome.status == Status::Diverged
            || hippo.config().is_saturated(nonzeros)
        {
            *self = Self::new(self.over);
            return;
        }
        self.ends.drain(..self.ends.len().saturating_sub(1));
        self.ends.push((value, hippo.state()));
        self.config = Some(hippo.config().clone());
    }
}

/// Runs in this process.
pub(crate) struct Local {
    threads: usize,
    interface: Interface,
    /// The rows of the latest settings, with the fold that they leave out.
    data: Option<(Option<usize>, Data)>,
}

impl Local {
    pub fn new(threads: usize, interface: Interface) -> Self {
        Self { threads, interface, data: None }
    }

    fn data(&mut self, settings: &Settings) -> Result<&Data> {
        let fold = settings.fold.map(|fold| fold.index);
        let known = self.data.take().filter(|(known, _)| *known == fold);
        let read = || {
            phase::begin("reading the data");
            Data::load(settings)?.centred_if_needed(settings).map(|data| (fold, data))
        };
        Ok(&self.data.insert(known.map_or_else(read, Ok)?).1)
    }

    fn experiment(&mut self, settings: &Settings) -> Result<Experiment> {
        let data = self.data(settings)?.clone();
        Experiment::set_up(settings.clone(), data, self.threads)
    }
}

impl Runs for Local {
    fn inspect(
        &mut self,
        settings: &Settings,
        look: &mut dyn FnMut(&Experiment) -> Result<()>,
    ) -> Result<()> {
        look(&self.experiment(settings)?)
    }

    fn begin(&mut self, settings: &Settings) -> Result<f64> {
        Ok(self.data(settings)?.description.total_weight)
    }

    fn run(&mut self, settings: &Settings, value: f64, trail: &mut Trail) -> Result<Outcome> {
        let halt = Halt { began: Instant::now(), interrupt: &AtomicBool::new(false) };
        let experiment = &self.experiment(settings)?;
        let instance = experiment.instance();
        phase::begin("following the path");
        Board::of_this_thread().report(format!("{} {}", trail.over, figure(value)));
        let Some(solver) = experiment.solver.hippo() else {
            let run = experiment.drive(experiment.method()?.as_mut(), halt, &mut |_| {})?;
            return Outcome::new(experiment, &run, self.interface);
        };
        let mut driver = experiment.driver(instance, halt);
        let mut hippo = match trail.start(value) {
            None => solver.build(instance)?,
            Some(start) => {
                driver = driver.after_warm_start();
                match trail.config(&solver.config) {
                    Some(config) => Hippo::from_state(instance, &config, start)?,
                    None => Hippo::with_setup(instance, &solver.config, start)?,
                }
            }
        };
        let run = experiment.drive_with(driver, &mut hippo, halt, &mut |_| {})?;
        let outcome = Outcome::new(experiment, &run, self.interface)?;
        trail.extend(value, &hippo, &outcome);
        Ok(outcome)
    }
}
