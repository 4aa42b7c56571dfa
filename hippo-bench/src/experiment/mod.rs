//! One run: from its settings to an instance, a method, its outcome and its rates.

mod agents;
pub(crate) mod claims;
mod class_weights;
pub(crate) mod coefficients;
mod data;
mod doubts;
mod files;
pub(crate) mod graph;
mod holdout;
mod leader;
pub(crate) mod memory;
pub(crate) mod model;
mod noise;
pub(crate) mod outcome;
mod parquet;
pub(crate) mod path;
pub(crate) mod phase;
pub(crate) mod rates;
pub(crate) mod settings;
mod setup;
pub(crate) mod shards;
mod solution;
mod solver;
pub(crate) mod split;
pub(crate) mod threads;
pub(crate) mod unseen;

use std::fmt;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use hippo_core::{Driver, Instance, Method, Point, Reference, Run};

pub(crate) use data::{Data, Description, bytes_of};
pub(crate) use setup::Setup;
pub(crate) use solver::Solver;

use crate::error::{Error, Result};
use settings::{MethodSettings, Settings, Stop};

/// What `hippo run` solves: an instance with its optimum and its method's parameters.
///
/// Its settings are TOML, with the flags' names as keys. `docs/cli.md` lists them.
#[must_use]
pub struct Experiment {
    settings: Settings,
    instance: Instance,
    reference: Option<Reference>,
    pub(crate) solver: Solver,
    /// The method's settings before the defaults were filled in.
    pub(crate) given_method: MethodSettings,
    pub(crate) description: Description,
    /// Each agent's id in the graph's file, if it has one.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub(crate) node_ids: Vec<String>,
}

/// What may end a run before its budget does.
#[derive(Clone, Copy)]
pub(crate) struct Halt<'a> {
    /// The time limit counts from here.
    pub began: Instant,
    pub interrupt: &'a AtomicBool,
}

impl Experiment {
    /// Reads the data, builds the graph, solves for `x*` and chooses the parameters that the
    /// settings in `text` leave out.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::uncentred(&Settings::from_toml(text)?)
    }

    /// As [`from_toml`](Self::from_toml), from a file. Its relative paths start at its own folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::uncentred(&Settings::from_file(path.as_ref())?)
    }

    /// Its set-up and its run may use this many of rayon's `threads`.
    pub(crate) fn new(settings: &Settings, threads: usize) -> Result<Self> {
        let (settings, data) = Self::read(settings)?;
        let data = data.centred_if_needed(&settings)?;
        Self::set_up(settings, data, threads)
    }

    /// A program gets the instance and its vectors, so their coordinates must be those that it asked for.
    fn uncentred(settings: &Settings) -> Result<Self> {
        let (settings, data) = Self::read(settings)?;
        Self::set_up(settings, data, 1)
    }

    fn read(settings: &Settings) -> Result<(Settings, Data)> {
        let settings = settings.completed()?;
        phase::begin("reading the data");
        let data = Data::load(&settings)?;
        Ok((settings, data))
    }

    pub(crate) fn with_data(settings: Settings, data: Data) -> Result<Self> {
        let data = data.centred_if_needed(&settings)?;
        Self::set_up(settings, data, 1)
    }

    fn set_up(settings: Settings, data: Data, threads: usize) -> Result<Self> {
        let mut setup = Setup::new(settings, data, |settings, _, shards, shape| {
            settings.problem(shards, shape)
        })?;
        setup.instance = setup.instance.with_threads(threads);
        let plan = setup.plan(None)?;
        setup.finish(plan)
    }

    /// Lets a large run use this many of rayon's threads. Results do not depend on it.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { instance: self.instance.with_threads(threads), ..self }
    }

    /// The settings with every default and every tuned constant filled in, which repeat the run.
    pub fn to_toml(&self) -> Result<String> {
        self.settings.to_toml()
    }

    /// What was read, dropped or mapped.
    pub fn notes(&self) -> &[String] {
        &self.description.notes
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The problem, the graph and the activation.
    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    /// The centralised optimum `x*`, unless the run stops on its residual or its gap.
    pub fn reference(&self) -> Option<&Reference> {
        self.reference.as_ref()
    }

    pub(crate) fn require_reference(&self) -> Result<&Reference> {
        self.reference().ok_or_else(|| {
            Error::setting(
                "stop",
                "rates and studies measure against the optimum; leave ‹stop› out",
            )
        })
    }

    /// Runs the method to its end. Under `standardize` its vectors need
    /// [`in_original_units`](Self::in_original_units).
    pub fn run(&self) -> Result<Run> {
        self.run_observed(|_| {})
    }

    /// As [`run`](Self::run), and shows the observer each measurement.
    pub fn run_observed(&self, mut observer: impl FnMut(&Point)) -> Result<Run> {
        let halt = Halt { began: Instant::now(), interrupt: &AtomicBool::new(false) };
        self.drive(self.method()?.as_mut(), halt, &mut observer)
    }

    /// The method at its start, unless it refuses the instance.
    pub(crate) fn method(&self) -> Result<Box<dyn Method>> {
        phase::begin("preparing the agents");
        Ok(self.solver.build(&self.instance)?)
    }

    pub(crate) fn drive(
        &self,
        method: &mut dyn Method,
        halt: Halt<'_>,
        observer: &mut dyn FnMut(&Point),
    ) -> Result<Run> {
        self.drive_with(self.driver(&self.instance, halt), method, halt, observer)
    }

    fn drive_with(
        &self,
        driver: Driver<'_>,
        method: &mut dyn Method,
        halt: Halt<'_>,
        observer: &mut dyn FnMut(&Point),
    ) -> Result<Run> {
        let confirm = |trace: &[Point]| self.confirm_floor(trace, halt);
        let observer = &mut |point: &mut Point, _: &dyn Method, solution: &[f64]| {
            self.score(solution).write_to(point);
            observer(point);
        };
        Ok(self.centred(driver.run_doubting_floors(method, observer, &confirm)?))
    }

    fn driver<'a>(&'a self, instance: &'a Instance, halt: Halt<'a>) -> Driver<'a> {
        let driver = match &self.reference {
            Some(reference) => Driver::new(instance, reference),
            None if self.stops_on_gap() => Driver::on_gap(instance),
            None => Driver::without_reference(instance),
        };
        let driver = self.with_stopping_rules(driver).with_interrupt(halt.interrupt);
        match self.settings.budget.time_limit() {
            Some(limit) => driver.with_time_limit(limit.saturating_sub(halt.began.elapsed())),
            None => driver,
        }
    }

    /// `driver` with the settings' rounds, tolerance and checks.
    pub(crate) fn with_stopping_rules<'a>(&self, driver: Driver<'a>) -> Driver<'a> {
        let driver = driver.with_rounds(self.rounds()).with_tol(self.tolerance());
        match self.settings.budget.check_every {
            Some(rounds) => driver.with_check_every(rounds),
            None => driver,
        }
    }

    pub(crate) fn rounds(&self) -> u64 {
        self.settings.budget.rounds.unwrap_or_default()
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.settings.budget.tol()
    }

    pub(crate) fn stops_on_gap(&self) -> bool {
        self.settings.budget.stop == Some(Stop::Gap)
    }

    /// What the user should know before trusting the result.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.description.warnings.clone();
        if self.solver.is_printed_and_biased(&self.instance) {
            warnings.push("with sleeping agents the printed protocol converges to a wrong point, so the answer will be biased; ‹protocol = paired› is exact".into());
        }
        warnings.extend(self.caveat_on_noise());
        warnings.extend(self.caveat_on_leader());
        warnings.extend(self.caveat_on_reference());
        warnings
    }
}

impl fmt::Debug for Experiment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Experiment")
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
