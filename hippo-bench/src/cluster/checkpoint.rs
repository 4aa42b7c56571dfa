//! Checkpoints: one file with every agent's variables.
//!
//! `paired` converges from any start, so the ranks need not take theirs at the same moment.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hippo_core::Point;
use hippo_core::hippo::{Config, State};
use serde::{Deserialize, Serialize};

use super::checksum::Checksums;
use super::setup::{Share, first_difference, portable};
use super::variables;
use super::world::World;
use crate::error::{Error, Result};
use crate::experiment::{Experiment, memory};
use crate::store::{self, FORMAT_VERSION};

/// Where and how often checkpoints are written, and whether to start from the last one.
pub(crate) struct Checkpoints {
    path: PathBuf,
    interval: Duration,
    resumes: bool,
    last: Instant,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    format_version: u32,
    /// What defines the iteration, as TOML.
    settings: String,
    /// The first release wrote none.
    checksums: Option<Checksums>,
    trace: Vec<Point>,
    /// Every `x_i`, then every `y_ij`, then `θ` and `λ`: the leader's, or every `θ_i` and then every `λ_i`.
    variables: Vec<f64>,
}

/// Where a run stood at its checkpoint.
pub(super) struct Resumed {
    pub trace: Vec<Point>,
    /// Of this rank's agents.
    pub state: State,
}

impl Checkpoints {
    pub fn new(folder: &Path, interval: Duration, resumes: bool) -> Self {
        Self { path: folder.join("checkpoint.json"), interval, resumes, last: Instant::now() }
    }

    /// This rank's part of the checkpoint to resume from, for a run with this `config`. Only rank 0 reads it.
    pub(super) fn open(
        &self,
        world: &World,
        share: &Share,
        config: &Config,
    ) -> Result<Option<Resumed>> {
        let read = || match (self.resumes, self.path.exists()) {
            (true, true) => parse(&self.path, share, config).map(Some),
            (false, false) => Ok(None),
            (true, false) => Err(Error::setting(
                "resume",
                format_args!(
                    "there is no {}; leave ‹resume› out to start afresh",
                    self.path.display()
                ),
            )),
            (false, true) => Err(Error::setting(
                "out",
                format_args!(
                    "{} holds an unfinished run; add ‹resume›, or choose another folder",
                    self.path.display()
                ),
            )),
        };
        let checkpoint = world.agree(if world.is_root() { read() } else { Ok(None) })?;
        if !self.resumes {
            return Ok(None);
        }
        let (trace, variables) = checkpoint.map(|it| (it.trace, it.variables)).unwrap_or_default();
        let trace = world.text_of(0, &serde_json::to_string(&trace).map_err(Error::encoding)?);
        let instance = share.experiment.instance();
        let holders = config.holders(instance);
        Ok(Some(Resumed {
            state: variables::distribute(world, instance, &share.placement, holders, &variables),
            trace: serde_json::from_str(&trace).map_err(Error::encoding)?,
        }))
    }

    pub(super) fn is_due(&self) -> bool {
        self.last.elapsed() >= self.interval
    }

    /// Writes the `variables` as they come, so that they are never in memory together.
    pub(super) fn write(
        &mut self,
        share: &Share,
        trace: Vec<Point>,
        variables: impl Iterator<Item = f64>,
    ) -> Result<()> {
        const END: &str = "]}";
        let head = Checkpoint {
            format_version: FORMAT_VERSION,
            settings: identity(&share.experiment)?,
            checksums: Some(share.checksums.clone()),
            trace,
            variables: Vec::new(),
        };
        let head = serde_json::to_string(&head).map_err(Error::encoding)?;
        store::write_with(&self.path, |file| {
            file.write_all(head.strip_suffix(END).expect("the variables come last").as_bytes())?;
            for (index, variable) in variables.enumerate() {
                file.write_all(if index > 0 { b"," } else { b"" })?;
                serde_json::to_writer(&mut *file, &variable)?;
            }
            file.write_all(END.as_bytes())
        })?;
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
const FREE_KEYS: [&str; 10] = [
    "rounds",
    "tol",
    "check-every",
    "time-limit",
    "mu-z",
    "mu-theta",
    "penalty",
    "precondition",
    "step-scale",
    "prox-at",
];

fn identity(experiment: &Experiment) -> Result<String> {
    let settings = without_free_keys(&portable(experiment.settings())?);
    Ok(format!("{settings}total-rows = {}\n", experiment.description.rows))
}

fn without_free_keys(settings: &str) -> String {
    let is_free =
        |line: &str| line.split_once(" = ").is_some_and(|(key, _)| FREE_KEYS.contains(&key));
    settings.split_inclusive('\n').filter(|line| !is_free(line)).collect()
}

/// The checkpoint at `path`, with a `θ` and a `λ` for each holder of `config`.
fn parse(path: &Path, share: &Share, config: &Config) -> Result<Checkpoint> {
    let experiment = &share.experiment;
    memory::check_checkpoint(path, path.metadata().map_err(Error::io(path))?.len())?;
    let mut checkpoint: Checkpoint =
        store::from_json(path, &store::read_text(path)?, "a checkpoint")?;
    let refusal = |cause: &str| Err(Error::file(path, cause));
    if let Some((saved, now)) =
        first_difference(&without_free_keys(&checkpoint.settings), &identity(experiment)?)
    {
        return refusal(&format!(
            "it belongs to a different run, with {saved} where this one has {now}"
        ));
    }
    if let Some(saved) = &checkpoint.checksums {
        if saved.rows != share.checksums.rows {
            return refusal("it belongs to a run with other data: the rows have another checksum");
        }
        if saved.edges != share.checksums.edges {
            return refusal(
                "it belongs to a run with another graph: the edges have another checksum",
            );
        }
    }

    let instance = experiment.instance();
    let d = instance.dimension();
    let before_holders = (instance.agents() + 2 * instance.graph().edge_count()) * d;
    let lengths = [1, instance.agents()].map(|holders| before_holders + 2 * holders * d);
    if !lengths.contains(&checkpoint.variables.len()) {
        return refusal("it belongs to a run with other data or another graph");
    }
    let at_holders = checkpoint.variables.split_off(before_holders);
    let holders = config.holders(instance).len();
    checkpoint.variables.extend(for_holders(&at_holders, d, config.leader, holders));
    Ok(checkpoint)
}

/// Every `θ` and then every `λ` for this many `holders`, from those that were `saved`. Holders in another number
/// take the `leader`'s `θ`, and equal parts of the sum of the `λ`.
fn for_holders(saved: &[f64], d: usize, leader: usize, holders: usize) -> Vec<f64> {
    if saved.len() == 2 * holders * d {
        return saved.to_vec();
    }
    let (thetas, lambdas) = saved.split_at(saved.len() / 2);
    let theta = thetas.chunks_exact(d).nth(leader).unwrap_or(thetas);
    let part = |k: usize| lambdas[k..].iter().step_by(d).sum::<f64>() / holders as f64;
    [theta.repeat(holders), (0..d).map(part).collect::<Vec<_>>().repeat(holders)].concat()
}
