//! A user's method on the probe, played one step at a time from any state.

use std::fmt::Display;

use faer::Mat;
use hippo_core::activation::Awake;
use hippo_core::unstable::{Mode, attempt, stop_if_cancelled};
use hippo_core::{Instance, Method};

use super::probe::{Input, Probe, Recording};
use crate::model::linear::Call;
use crate::obstacle::{NotApplicable, Obstacle, require};

/// A method that shows no state for this many rounds has none to show.
const LONGEST_STEP: u64 = 2000;

pub(super) type Build<'a> = dyn Fn(&Instance) -> hippo_core::Result<Box<dyn Method>> + 'a;

pub(super) struct Specimen<'a> {
    probe: &'a Probe,
    method: Box<dyn Method>,
}

/// What some steps have done. Each matrix has a column for each coordinate of the probe.
pub(super) struct Played {
    /// The method's vectors, and then a copy of each `x_i`.
    pub state: Mat<f64>,
    pub calls: Vec<Call>,
    pub queries: Mat<f64>,
    pub rounds: u64,
    pub modes: Vec<Mode>,
}

impl<'a> Specimen<'a> {
    /// A new one, after as many `steps` in which all are awake and the `answers` are dictated.
    pub fn after(
        probe: &'a Probe,
        build: &Build<'_>,
        steps: usize,
        answers: &Input,
    ) -> Result<(Self, Played), NotApplicable> {
        probe.dictate(answers, 0);
        let mut specimen = Self { probe, method: build(&probe.instance)? };
        let everyone = Awake::all(probe.instance.agents());
        let mut rounds = specimen.finish_step(&everyone)?;
        for _ in 0..steps {
            rounds += specimen.take_step(&everyone)?;
        }
        let played = specimen.played(rounds)?;
        Ok((specimen, played))
    }

    /// One step, from the state and with the answers of an `input`.
    pub fn step(&mut self, awake: &Awake, input: &Input) -> Result<Played, NotApplicable> {
        let (agents, width) = (self.probe.instance.agents(), self.probe.instance.dimension());
        let mut rows = 0;
        for vector in self.method.state().into_iter().flat_map(|it| it.chunks_mut(width)) {
            vector.iter_mut().enumerate().for_each(|(column, entry)| *entry = input(rows, column));
            rows += 1;
        }
        self.probe.dictate(input, rows + agents);
        let rounds = self.take_step(awake)?;
        let mut played = self.played(rounds)?;
        let first_copy = played.state.nrows() - agents;
        for row in (0..agents).filter(|&it| !awake.contains(it)).map(|agent| first_copy + agent) {
            (0..width).for_each(|column| played.state[(row, column)] = input(row, column));
        }
        Ok(played)
    }

    fn take_step(&mut self, awake: &Awake) -> Result<u64, NotApplicable> {
        stop_if_cancelled();
        self.method.round(awake)?;
        Ok(1 + self.finish_step(awake)?)
    }

    /// Plays until the method shows its state, and counts the rounds.
    fn finish_step(&mut self, awake: &Awake) -> Result<u64, NotApplicable> {
        for rounds in 0..LONGEST_STEP {
            if let Some(other) = self.probe.other_use() {
                return Err(not_linear(format_args!("it uses {other}")));
            }
            if !self.method.state().is_empty() {
                return Ok(rounds);
            }
            self.method.round(awake)?;
        }
        Err(Obstacle::Method.because("the method does not list the vectors that it keeps, so it cannot be traced; in Rust, implement `state`"))
    }

    fn played(&mut self, rounds: u64) -> Result<Played, NotApplicable> {
        let (recording, width) = (self.probe.recording(), self.probe.instance.dimension());
        let mut entries = Vec::new();
        for vector in self.method.state() {
            require(
                vector.len().is_multiple_of(width),
                Obstacle::Method,
                "a vector in the method's state does not have a multiple of d entries",
            )?;
            entries.extend_from_slice(vector);
        }
        let x = self.method.iterates();
        require(
            (x.count(), x.dimension()) == (self.probe.instance.agents(), width),
            Obstacle::Method,
            "the method's iterates do not have the size of the instance that it was built for",
        )?;
        entries.extend(x.iter().flatten());
        let Recording { calls, queries, .. } = recording;
        Ok(Played {
            state: Mat::from_fn(entries.len() / width, width, |row, column| {
                entries[row * width + column]
            }),
            queries: Mat::from_fn(calls.len(), width, |row, column| queries[row][column]),
            modes: self.method.modes(),
            calls,
            rounds,
        })
    }
}

impl Played {
    /// An error unless it ends with the same kind of state as an `other`.
    pub fn require_state_like(&self, other: &Self) -> Result<(), NotApplicable> {
        if let Some(((name, _), _)) =
            self.modes.iter().zip(&other.modes).find(|(own, other)| own != other)
        {
            return Err(Obstacle::Method.because(format_args!(
                "`{name}` is no vector and keeps changing, so the method's steps may change too; only a method that repeats one linear step has a rate. If it only tells the first round from the others, use a flag"
            )));
        }
        require(
            (self.state.nrows(), self.modes.len()) == (other.state.nrows(), other.modes.len()),
            Obstacle::Method,
            "what the method keeps changes in size from step to step; only a method that repeats one linear step has a rate, so keep no history in it",
        )
    }

    /// The same, and it must have got there by the same calls.
    pub fn require_like(&self, other: &Self) -> Result<(), NotApplicable> {
        self.require_state_like(other)?;
        let is_same = self.calls == other.calls && self.rounds == other.rounds;
        if is_same {
            Ok(())
        } else {
            Err(not_linear(
                "which gradients, proxes and exchanges it takes changes from step to step",
            ))
        }
    }
}

pub(super) fn not_linear(cause: impl Display) -> NotApplicable {
    Obstacle::Method.because(format_args!(
        "the method is not linear in its state, gradients and proxes: {cause}"
    ))
}

/// A user's code may fail on another problem than its own, as when it fixes the dimension.
pub(super) fn guarded<T>(
    work: impl FnOnce() -> Result<T, NotApplicable>,
) -> Result<T, NotApplicable> {
    attempt(work).unwrap_or_else(|cause| {
        Err(Obstacle::Method.because(format_args!(
            "the method failed on the problem on which it is traced, which has another dimension and other gradients: {cause}"
        )))
    })
}
