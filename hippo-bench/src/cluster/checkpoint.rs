//! Checkpoints: one file with every agent's variables.
//!
//! `paired` converges from any start, so the ranks need not take theirs at the same moment.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hippo_core::Point;
use hippo_core::hippo::{Duals, State};
use hippo_core::{Field, Hippo, Instance};
use serde::{Deserialize, Serialize};

use super::setup::{first_difference, portable};
use super::world::World;
use crate::error::{Error, Result};
use crate::experiment::Experiment;
use crate::store::{self, FORMAT_VERSION};

/// Where and how often checkpoints are written, and whether to start from the last one.
pub(crate) struct Checkpoints {
    path: PathBuf,
    interval: Duration,
    resumes: bool,
    last: Instant,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    format_version: u32,
    /// What defines the iteration, as TOML.
    settings: String,
    pub trace: Vec<Point>,
    /// Every `x_i`, then every `y_ij`, then `θ` and `λ`: the leader's, or every `θ_i` and then every `λ_i`.
    variables: Vec<f64>,
}

impl Checkpoints {
    pub fn new(folder: &Path, interval: Duration, resumes: bool) -> Self {
        Self { path: folder.join("checkpoint.json"), interval, resumes, last: Instant::now() }
    }

    /// The checkpoint to resume from, on every rank.
    pub(super) fn open(
        &self,
        world: &World,
        experiment: &Experiment,
    ) -> Result<Option<Checkpoint>> {
        let read = || match (self.resumes, self.path.exists()) {
            (true, true) => store::read_text(&self.path),
            (false, false) => Ok(String::new()),
            (true, false) => Err(Error::setting(
                "resume",
                format_args!(
                    "there is no {}; leave --resume out to start afresh",
                    self.path.display()
                ),
            )),
            (false, true) => Err(Error::setting(
                "out",
                format_args!(
                    "{} holds an unfinished run; add --resume, or choose another folder",
                    self.path.display()
                ),
            )),
        };
        let text = world
            .text_of(0, &world.agree(if world.is_root() { read() } else { Ok(String::new()) })?);
        let parsed = self.resumes.then(|| parse(&self.path, &text, experiment));
        world.agree(parsed.transpose())
    }

    pub(super) fn is_due(&self) -> bool {
        self.last.elapsed() >= self.interval
    }

    pub(super) fn write(
        &mut self,
        experiment: &Experiment,
        trace: Vec<Point>,
        variables: Vec<f64>,
    ) -> Result<()> {
        // A run on its way to overflow must not replace a checkpoint that can be read.
        if variables.iter().all(|variable| variable.is_finite()) {
            let checkpoint = Checkpoint {
                format_version: FORMAT_VERSION,
                settings: identity(experiment)?,
                trace,
                variables,
            };
            store::write_atomically(
                &self.path,
                serde_json::to_vec(&checkpoint).map_err(Error::encoding)?,
            )?;
        }
        self.last = Instant::now();
        Ok(())
    }

    /// Call this once the result is saved.
    pub fn remove(&self) -> Result<()> {
        if self.path.exists() {
            std::fs::remove_file(&self.path).map_err(Error::io(&self.path))
        } else {
            Ok(())
        }
    }
}

/// The settings that may change on resuming: the budget, and whatever leaves the optimum where it is
/// and is chosen anew from the data.
const FREE_KEYS: [&str; 9] = [
    "rounds",
    "tol",
    "check-every",
    "time-limit",
    "mu-z",
    "mu-theta",
    "penalty",
    "step-scale",
    "prox-at",
];

fn identity(experiment: &Experiment) -> Result<String> {
    let settings = without_free_keys(&portable(experiment.settings())?);
    Ok(format!("{settings}total-rows = {}\n", experiment.rows))
}

fn without_free_keys(settings: &str) -> String {
    let is_free =
        |line: &str| line.split_once(" = ").is_some_and(|(key, _)| FREE_KEYS.contains(&key));
    settings.split_inclusive('\n').filter(|line| !is_free(line)).collect()
}

fn parse(path: &Path, text: &str, experiment: &Experiment) -> Result<Checkpoint> {
    let checkpoint: Checkpoint = store::from_json(path, text, "a checkpoint")?;
    if let Some((saved, now)) =
        first_difference(&without_free_keys(&checkpoint.settings), &identity(experiment)?)
    {
        let cause =
            format_args!("it belongs to a different run, with {saved} where this one has {now}");
        return Err(Error::file(path, cause));
    }
    let instance = experiment.instance();
    let length = |holders: usize| (other_vectors(instance) + 2 * holders) * instance.dimension();
    if ![1, instance.agents()].map(length).contains(&checkpoint.variables.len()) {
        return Err(Error::file(path, "it belongs to a run with other data or another graph"));
    }
    Ok(checkpoint)
}

/// The vectors that come before the holders'.
fn other_vectors(instance: &Instance) -> usize {
    instance.agents() + 2 * instance.graph().edge_count()
}

impl Checkpoint {
    pub fn state(&self, instance: &Instance, leader: usize) -> State {
        let m = instance.agents();
        let d = instance.dimension();
        let others = other_vectors(instance);
        let holders = (self.variables.len() / d - others) / 2;
        let field = |first: usize, count| {
            Field::from_fn(count, d, |index, k| self.variables[(first + index) * d + k])
        };
        let at_holders = [field(others, holders), field(others + holders, holders)];
        State::from_parts(field(0, m), Duals::Ends(field(m, others - m)), at_holders, leader)
    }
}

/// The variables of the agents that `is_local` accepts, with 0 for the rest, so that the ranks' add up.
pub(super) fn own_variables(
    instance: &Instance,
    hippo: &Hippo,
    is_local: impl Fn(usize) -> bool,
) -> Vec<f64> {
    let graph = instance.graph();
    let state = hippo.state();
    let holders = hippo.config().holders(instance);
    let [theta, lambda] = state.at_holders(holders.len());
    let ends = graph.ends().map(|end| end.agent);
    let owners = (0..graph.agents()).chain(ends).chain(holders.clone()).chain(holders);
    let vectors =
        [&state.x, state.duals.vectors(), &theta, &lambda].into_iter().flat_map(Field::iter);
    vectors
        .zip(owners.map(is_local))
        .flat_map(|(vector, is_local)| {
            vector.iter().map(move |&entry| if is_local { entry } else { 0.0 })
        })
        .collect()
}
