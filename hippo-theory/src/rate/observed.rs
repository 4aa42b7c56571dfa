//! The rate that runs show.

use std::time::{Duration, Instant};

use hippo_core::{Driver, Instance, Method, Point, Reference, Status};
use serde::Serialize;
use statrs::statistics::Statistics;

use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::statistics::{half_width, slope};

const JACKKNIFE_GROUPS: usize = 32;
const STRETCHES: usize = 4;
const FEWEST_RUNS: u64 = 3;
/// Under a time limit, the first of several runs may take this part of it.
const PILOT_SHARE: f64 = 0.125;

/// The relative loss at which a run has ended.
const TOLERANCE: f64 = 1e-24;
/// A fall by this factor shows convergence, and one by the next has reached rounding.
const CONVERGED: f64 = 1e-12;
const ROUNDING: f64 = 1e-22;
/// A fit stays this factor above a plateau.
const ABOVE_PLATEAU: f64 = 1e4;

/// Rounds, and the logarithm of the fitted quantity at each.
type Curve = Vec<(f64, f64)>;

/// How much running a fit may take.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Sampling {
    runs: u64,
    rounds: Option<u64>,
    confidence: f64,
    time_limit: Option<Duration>,
}

impl Default for Sampling {
    /// 32 runs with the driver's budget, and a 95% interval.
    fn default() -> Self {
        Self { runs: 32, rounds: None, confidence: 0.95, time_limit: None }
    }
}

impl Sampling {
    /// Sets the runs of a random instance, at least 3. A deterministic one is run once.
    pub fn with_runs(self, runs: u64) -> Self {
        Self { runs, ..self }
    }

    /// Sets the budget of each run.
    pub fn with_rounds(self, rounds: u64) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// Sets the confidence of the interval, between 0 and 1.
    pub fn with_confidence(self, confidence: f64) -> Self {
        Self { confidence, ..self }
    }

    /// Makes the runs shorter, and then fewer, so that the fit takes about this long at most.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }
}

/// The quantity whose rate is observed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fitted {
    /// The squared distance to the optimum, which the other rates concern.
    SquaredDistance,
    /// The relative loss, for a run that ends at another optimum than the reference's.
    RelativeLoss,
}

impl Fitted {
    fn for_run(trace: &[Point]) -> Self {
        let distance = Self::SquaredDistance;
        let has_converged = |fitted: Self| fitted.lowest(trace) < CONVERGED * fitted.highest(trace);
        if has_converged(Self::RelativeLoss) && !has_converged(distance) && distance.is_level(trace)
        {
            Self::RelativeLoss
        } else {
            distance
        }
    }

    fn at(self, point: &Point) -> f64 {
        match self {
            Self::SquaredDistance => point.squared_distance,
            Self::RelativeLoss => point.relative_loss,
        }
        .unwrap_or(f64::NAN)
    }

    fn lowest(self, trace: &[Point]) -> f64 {
        trace.iter().map(|point| self.at(point)).fold(f64::INFINITY, f64::min)
    }

    fn highest(self, trace: &[Point]) -> f64 {
        trace.iter().map(|point| self.at(point)).fold(0.0, f64::max)
    }

    /// Whether the last quarter of the rounds failed to halve it.
    fn is_level(self, trace: &[Point]) -> bool {
        let rounds = trace.last().map_or(0, |last| last.round);
        let early = trace.partition_point(|point| point.round < rounds - rounds / 4);
        self.lowest(trace) > 0.5 * self.lowest(&trace[..early])
    }

    /// The last round at which it is well above where it bottoms out.
    fn clear_of_rounding(self, trace: &[Point], status: Status) -> Result<u64, NotApplicable> {
        let (lowest, highest) = (self.lowest(trace), self.highest(trace));
        let is_stuck = matches!(status, Status::Stalled | Status::NoiseFloor);
        let has_converged = lowest < CONVERGED * highest;
        require(
            !is_stuck || has_converged,
            Obstacle::Parameters,
            "the run stalls away from the optimum, so it has no rate",
        )?;
        let has_plateau = is_stuck || (has_converged && self.is_level(trace));
        let floor = if has_plateau { ABOVE_PLATEAU * lowest } else { 0.0 }.max(ROUNDING * highest);
        let last_clear = trace.iter().rfind(|point| self.at(point) > floor);
        last_clear
            .map(|point| point.round)
            .ok_or_else(|| Obstacle::Input.because("the start is already optimal"))
    }
}

/// A line through the logarithm of the mean squared distance to the optimum, over the second
/// half of the rounds before rounding takes over.
///
/// Over many rounds the distance becomes log-normal, and rare slow runs carry its mean. A plain
/// average misses them, so the logarithm of the mean is taken as `mean(log) + var(log)/2`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Observed {
    /// The factor per round.
    pub rate: f64,
    /// `1 − rate`
    pub decay: f64,
    /// Student's interval for the rate: by the jackknife over runs, or for a single run from
    /// the slopes of four consecutive stretches.
    pub interval: [f64; 2],
    /// The confidence of that interval.
    pub confidence: f64,
    /// The runs that were averaged.
    pub runs: usize,
    /// The first and last round of the fit.
    pub window: [u64; 2],
    /// What falls at this rate.
    pub fitted: Fitted,
}

impl Observed {
    /// Fits the rate of the method that `build` makes for each run's own instance, which has its own seed.
    pub fn of<M: Method>(
        instance: &Instance,
        reference: &Reference,
        sampling: Sampling,
        build: impl Fn(&Instance) -> hippo_core::Result<M>,
    ) -> Result<Self, NotApplicable> {
        require(
            sampling.runs >= FEWEST_RUNS && sampling.confidence > 0.0 && sampling.confidence < 1.0,
            Obstacle::Input,
            "a fit needs 3 runs or more, and a confidence between 0 and 1",
        )?;
        let run = |index: u64, rounds, tolerance, time_limit: Option<Duration>| {
            let instance = instance.clone().with_seed(instance.seed().wrapping_add(index));
            let mut driver =
                Driver::new(&instance, reference).with_rounds(rounds).with_tol(tolerance);
            if let Some(limit) = time_limit {
                driver = driver.with_time_limit(limit);
            }
            driver.run(&mut build(&instance)?)
        };
        let (runs, pilot_share) =
            if instance.is_lockstep() { (1, 1.0) } else { (sampling.runs, PILOT_SHARE) };
        let began = Instant::now();
        let pilot = run(
            0,
            sampling.rounds.unwrap_or_else(|| Driver::default_rounds(instance)),
            TOLERANCE,
            sampling.time_limit.map(|limit| limit.mul_f64(pilot_share)),
        )?;
        let each = began.elapsed();
        let fitted = Fitted::for_run(&pilot.trace);
        let end = fitted.clear_of_rounding(&pilot.trace, pilot.status)?;
        let has_time = || sampling.time_limit.is_none_or(|limit| began.elapsed() + each < limit);
        let mut traces = vec![pilot.trace];
        for index in (1..runs).take_while(|&index| index < FEWEST_RUNS || has_time()) {
            traces.push(run(index, end, 0.0, None)?.trace);
        }

        let shortest = traces.iter().map(Vec::len).min().unwrap_or(0);
        let window: Vec<_> = (0..shortest)
            .filter(|&index| (end / 2..=end).contains(&traces[0][index].round))
            .collect();
        require(
            window.len() >= 2 * STRETCHES,
            Obstacle::Size,
            match pilot.status {
                Status::TimeLimit => "too few rounds were done to fit a rate; raise ‹time_limit›",
                _ => "the run is too short to fit a rate",
            },
        )?;
        let curve = |trace: &Vec<Point>| {
            window
                .iter()
                .map(|&index| (trace[index].round as f64, fitted.at(&trace[index]).ln()))
                .collect()
        };
        let curves: Vec<Curve> = traces.iter().map(curve).collect();
        let runs = traces.len();
        let (log_rate, replicates) = match &curves[..] {
            [only] => (slope(only), only.chunks_exact(only.len() / STRETCHES).map(slope).collect()),
            all => jackknife(all),
        };
        let spread = half_width(&replicates, sampling.confidence);
        require(
            (log_rate + spread).is_finite(),
            Obstacle::Numerics,
            "the distance vanished or overflowed within the fit",
        )?;
        let interval = [(log_rate - spread).exp(), (log_rate + spread).exp()];
        Ok(Self {
            rate: log_rate.exp(),
            decay: -log_rate.exp_m1(),
            interval,
            confidence: sampling.confidence,
            runs,
            window: [end / 2, end],
            fitted,
        })
    }
}

/// The slope of the logarithm of the mean, and its pseudo-values.
fn jackknife(curves: &[Curve]) -> (f64, Vec<f64>) {
    let trend = curves.iter().map(|curve| slope(curve)).mean();
    // Averaging about the trend fills in the dips of an oscillating run, which would swamp the variance.
    let level = |stretch: &[(f64, f64)]| {
        let middle = stretch.iter().map(|point| point.0).mean();
        (
            middle,
            stretch.iter().map(|(round, log)| (log - trend * (round - middle)).exp()).mean().ln(),
        )
    };
    let levels: Vec<Curve> = curves
        .iter()
        .map(|curve| {
            curve.chunks_exact(curve.len() / STRETCHES).take(STRETCHES).map(level).collect()
        })
        .collect();
    let groups = curves.len().min(JACKKNIFE_GROUPS);
    let slope_without = |left_out: Option<usize>| {
        let kept = || levels.iter().enumerate().filter(|(run, _)| Some(run % groups) != left_out);
        let logs = |stretch: usize| kept().map(move |(_, levels)| levels[stretch].1);
        let point = |stretch: usize| {
            (levels[0][stretch].0, logs(stretch).mean() + 0.5 * logs(stretch).variance())
        };
        slope(&(0..STRETCHES).map(point).collect::<Vec<_>>())
    };
    let fitted = slope_without(None);
    (
        fitted,
        (0..groups)
            .map(|group| groups as f64 * fitted - (groups - 1) as f64 * slope_without(Some(group)))
            .collect(),
    )
}
