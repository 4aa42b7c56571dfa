//! The rate that runs show.

use std::time::{Duration, Instant};

use hippo_core::Point;
use hippo_core::{Driver, Instance, Method, Reference, Status};
use serde::Serialize;
use statrs::statistics::Statistics;

use crate::statistics::{half_width, slope};
use crate::{NotApplicable, Obstacle, require};

const JACKKNIFE_GROUPS: usize = 32;
const STRETCHES: usize = 4;
const FEWEST_RUNS: u64 = 3;
/// Under a time limit, the first of several runs may take this part of it.
const PILOT_SHARE: f64 = 0.125;

/// Rounds, and the logarithm of the squared distance at each.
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
            let driver = Driver::new(&instance, reference).with_rounds(rounds).with_tol(tolerance);
            time_limit.into_iter().fold(driver, Driver::with_time_limit).run(&mut build(&instance)?)
        };
        let (runs, pilot_share) =
            if instance.is_lockstep() { (1, 1.0) } else { (sampling.runs, PILOT_SHARE) };
        let began = Instant::now();
        let pilot = run(
            0,
            sampling.rounds.unwrap_or_else(|| Driver::default_rounds(instance)),
            1e-24,
            sampling.time_limit.map(|limit| limit.mul_f64(pilot_share)),
        )?;
        let (end, each) = (clear_of_rounding(&pilot.trace, pilot.status)?, began.elapsed());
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
            "the run is too short to fit a rate",
        )?;
        let curve = |trace: &Vec<Point>| {
            window
                .iter()
                .map(|&index| (trace[index].round as f64, distance(&trace[index]).ln()))
                .collect()
        };
        let (curves, runs): (Vec<Curve>, _) = (traces.iter().map(curve).collect(), traces.len());
        let (fitted, replicates) = match &curves[..] {
            [only] => (slope(only), only.chunks_exact(only.len() / STRETCHES).map(slope).collect()),
            all => jackknife(all),
        };
        let spread = half_width(&replicates, sampling.confidence);
        require(
            (fitted + spread).is_finite(),
            Obstacle::Numerics,
            "the distance vanished or overflowed within the fit",
        )?;
        let interval = [(fitted - spread).exp(), (fitted + spread).exp()];
        Ok(Self {
            rate: fitted.exp(),
            decay: -fitted.exp_m1(),
            interval,
            confidence: sampling.confidence,
            runs,
            window: [end / 2, end],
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

/// The last round at which the distance is well above where it bottoms out.
fn clear_of_rounding(trace: &[Point], status: Status) -> Result<u64, NotApplicable> {
    let distances = || trace.iter().map(distance);
    let (lowest, highest) =
        (distances().fold(f64::INFINITY, f64::min), distances().fold(0.0, f64::max));
    require(
        status != Status::Stalled || lowest < 1e-12 * highest,
        Obstacle::Parameters,
        "the run stalls away from the optimum, so it has no rate",
    )?;
    let floor = if status == Status::Stalled { 1e4 * lowest } else { 0.0 }.max(1e-22 * highest);
    let last_clear = trace.iter().rfind(|point| distance(point) > floor);
    last_clear
        .map(|point| point.round)
        .ok_or_else(|| Obstacle::Input.because("the start is already optimal"))
}

fn distance(point: &Point) -> f64 {
    point.squared_distance.unwrap_or(f64::NAN)
}
