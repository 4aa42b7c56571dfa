//! A certificate for the end of a run. It plays the run until that is near enough to the optimum, and proves the rest.

use std::sync::Arc;

use faer::Mat;
use hippo_core::hippo::{Config, ProxAt};
use hippo_core::unstable::{Countdown, Outlook, StepMemory};
use hippo_core::{Hippo, Method, Status};

use super::Forecast;
use super::margins;
use super::nearby::{self, Patch};
use super::replay::Replay;
use crate::model::{Curvature, Iteration, Layout, Neighbourhood, Regulariser, Saddle};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::budget::Budget;
use crate::rate::certificate::{MOST_SPREAD, Premises, Proof};
use crate::rate::{Certificate, Parameters};

/// A loss may depart from its quadratic by this over the epochs of the run. That costs about a third of the decay.
const SPREAD_TIMES_EPOCHS: f64 = 1.5;
/// If no proof is found, this part of that is tried.
const NARROWER: f64 = 0.2;
/// Penalties last for long if they stay for this part of the run's rounds.
const LASTING: f64 = 0.25;
/// A start is tried after every such part of the rounds so far.
const START_SPACING: u64 = 32;
/// A holder is taken as loose if it has less than such a part of the largest room.
const LOOSENESS: [f64; 2] = [1e-4, 1e-2];
/// A later start is sought while the certified rounds exceed the run's by more than this factor.
const TIGHT: u64 = 3;
/// A point is an optimum if its gap is below this part of the objective.
const OPTIMAL: f64 = 1e-14;

/// What a certificate knows of `g`.
#[derive(Clone, Copy)]
enum Knowledge {
    OfFace { looseness: f64 },
    OfConvexity,
}

/// A run that has been played to its end.
pub(super) struct Tail<'a> {
    forecast: &'a Forecast<'a>,
    first_config: &'a Config,
    end: Hippo,
    outlook: Outlook,
    rounds: u64,
    /// The one that it approaches.
    saddle: Saddle<'a>,
    /// `None` unless `g` is separable.
    patch: Option<Patch>,
}

impl<'a> Tail<'a> {
    pub fn certificate(
        forecast: &'a Forecast<'a>,
        config: &'a Config,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        let tail = Self::play(forecast, config, 0, budget)?;
        let first = tail.best_certificate(budget)?;
        if first.rounds_to_converge.is_some() || first.until_round.is_none() {
            return Ok(first);
        }
        // A bound that outlasts its penalties may fit the next ones.
        let next = tail.next(budget).and_then(|tail| tail.best_certificate(budget));
        Ok(next.ok().filter(|it| it.rounds_to_converge.is_some()).unwrap_or(first))
    }

    /// The same run under its next lasting penalties.
    fn next(&self, budget: &Budget) -> Result<Self, NotApplicable> {
        Self::play(self.forecast, self.first_config, self.end.config().shapings() + 1, budget)
    }

    fn best_certificate(&self, budget: &Budget) -> Result<Certificate, NotApplicable> {
        let Self { forecast, first_config: config, .. } = *self;
        let epochs = self.rounds as f64 / forecast.instance.epoch() as f64;
        let spread = (SPREAD_TIMES_EPOCHS / epochs).min(MOST_SPREAD);
        let attempt = |knowledge| {
            self.certify(knowledge, spread, budget).or_else(|cause| match cause.obstacle {
                Obstacle::Parameters if !forecast.instance.problem().is_quadratic() => {
                    self.certify(knowledge, NARROWER * spread, budget)
                }
                _ => Err(cause),
            })
        };
        let Some(patch) = &self.patch else { return attempt(Knowledge::OfConvexity) };
        let mut on_face = attempt(Knowledge::OfFace { looseness: 0.0 });
        // Loose holders cost decay, so there are as few as will do.
        let mut loose = 0;
        for looseness in LOOSENESS {
            if on_face.is_ok() {
                break;
            }
            let knowledge = Knowledge::OfFace { looseness };
            let more = self.iteration(knowledge, spread)?.face().map_or(0, |it| it.loose.len());
            if more > loose {
                loose = more;
                on_face = attempt(knowledge).or(on_face);
            }
        }
        // Convexity asks for no margins. But on quadratics it has been tried, and it allows no flat direction.
        let may_help = config.prox_at == ProxAt::Leader
            && !forecast.instance.problem().is_quadratic()
            && !patch.is_flat();
        match &on_face {
            Err(cause)
                if may_help
                    && cause.obstacle == Obstacle::Objective
                    && !forecast.instance.problem().regulariser().is_zero() =>
            {
                attempt(Knowledge::OfConvexity).or(on_face)
            }
            _ => on_face,
        }
    }

    pub fn premises_like(
        forecast: &'a Forecast<'a>,
        config: &'a Config,
        other: &Premises,
        budget: &Budget,
    ) -> Result<Premises, NotApplicable> {
        let mut tail = Self::play(forecast, config, 0, budget)?;
        let mut replay = Replay::new(forecast, config)?;
        replay.advance_to(other.first_round().min(last_start(tail.rounds)), budget)?;
        if replay.hippo.config().shapings() > tail.end.config().shapings() {
            tail = tail.next(budget)?;
        }
        let is_convex = matches!(other.iteration.regulariser, Regulariser::Convex);
        let knowledge =
            if is_convex { Knowledge::OfConvexity } else { Knowledge::OfFace { looseness: 0.0 } };
        let spread =
            other.iteration.losses[0].neighbourhood().map_or(MOST_SPREAD, |near| near.spread);
        let mut iteration = tail.iteration(knowledge, spread)?;
        if let (Regulariser::Face(own), Some(face)) =
            (&mut iteration.regulariser, other.iteration.face())
        {
            own.loose.clone_from(&face.loose);
        }
        tail.premises_at(&replay, &iteration).ok_or_else(|| {
            Obstacle::Input
                .because(format_args!("in round {} this run has not begun its tail", replay.round))
        })
    }

    /// Until it has converged, and has shaped its penalties at least so often.
    fn play(
        forecast: &'a Forecast<'a>,
        config: &'a Config,
        shapings: u32,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        let Forecast { instance, reference, .. } = *forecast;
        let problem = instance.problem();
        require(
            config.newton.is_fixed(),
            Obstacle::Parameters,
            "each agent must keep one kind of step",
        )?;
        require(
            problem.losses().all(|loss| {
                loss.is_quadratic() || loss.as_shard().is_some_and(|it| it.has_curvature_spread())
            }),
            Obstacle::Objective,
            "the softmax loss, or a loss of your own that is not quadratic, is certified only with fixed scalar penalties; give ‹mu_z› and ‹epsilon›",
        )?;
        let layout = Layout::of(instance, config, instance.dimension());
        Proof::admit(
            layout,
            instance.probabilities(),
            usize::from(!problem.is_quadratic()),
            budget,
        )?;

        let run = forecast.driver().run(&mut forecast.launch(config)?)?;
        let rounds = run.last.round;
        match run.status {
            Status::Converged if rounds == 0 => Err(Obstacle::Input.because("the run starts at the optimum")),
            Status::Converged => Ok(()),
            Status::TimeLimit => Err(Obstacle::Size.because("it starts from a simulation of the run, which did not end in time; raise ‹time_limit›")),
            Status::Diverged => Err(Obstacle::Parameters.because("the run diverges; use a larger ‹epsilon›")),
            status => Err(Obstacle::Objective.because(format_args!("a simulation of the run ended as {status}, and not as converged"))),
        }?;
        let (end, outlook) =
            Self::lasting_penalties(Replay::new(forecast, config)?, (rounds, shapings), budget)?;

        // Where the optimum is not unique, the run need not approach the reference's.
        let theta = end.solution();
        let optimum = match Patch::around(problem, &theta).filter(Patch::is_flat) {
            None => Some(reference.solution().to_vec()),
            Some(patch) => patch.minimiser(problem, theta),
        };
        let is_optimal = |x: &Vec<f64>| reference.gap(x) <= OPTIMAL * reference.objective().abs();
        let optimum = optimum.filter(is_optimal).ok_or_else(|| {
            Obstacle::Objective
                .because("the optimum is not unique, and the run ends before its face is clear")
        })?;
        let patch = Patch::around(problem, &optimum);
        let saddle = Saddle::new(instance, optimum, reference.subgradient());
        Ok(Self { forecast, first_config: config, end, outlook, rounds, saddle, patch })
    }

    /// The run at its end after these `rounds` and `shapings`, or as soon after as its penalties are sure to last for long.
    fn lasting_penalties(
        mut replay: Replay<'_>,
        (rounds, shapings): (u64, u32),
        budget: &Budget,
    ) -> Result<(Hippo, Outlook), NotApplicable> {
        let probabilities = replay.instance.probabilities();
        let lasts =
            |it: Countdown| it.wakings as f64 >= LASTING * rounds as f64 * probabilities[it.agent];
        while replay.round <= last_start(rounds) {
            let is_late = replay.round >= rounds && replay.hippo.config().shapings() >= shapings;
            let outlook = is_late.then(|| replay.hippo.outlook()).flatten();
            match outlook.filter(|it| it.countdown.is_none_or(lasts)) {
                Some(outlook) => return Ok((replay.hippo, outlook)),
                None => replay.advance(budget)?,
            }
        }
        Err(Obstacle::Parameters.because(format_args!(
            "the penalties are still changing when the run ends, in round {rounds}"
        )))
    }

    /// The certificate from the first round that gives a tight one, or else the tightest.
    fn certify(
        &self,
        knowledge: Knowledge,
        spread: f64,
        budget: &Budget,
    ) -> Result<Certificate, NotApplicable> {
        let forecast = self.forecast;
        let iteration = self.iteration(knowledge, spread)?;
        let proof = Arc::new(Proof::by_lyapunov(&iteration, budget)?);
        let parameters = Parameters::in_config(self.end.config());
        let mut replay = Replay::new(forecast, self.first_config)?;
        let mut best = Err("its steps have not settled".to_string());
        loop {
            if let Some(premises) = self.premises_at(&replay, &iteration) {
                let found =
                    Certificate::new(premises, Arc::clone(&proof), parameters, forecast.aim);
                best = match (best, found) {
                    (Ok(best), Ok(found)) if claimed_rounds(&found) < claimed_rounds(&best) => {
                        Ok(found)
                    }
                    (Ok(best), _) => Ok(best),
                    (Err(_), found) => found.map_err(|flaw| flaw.to_string()),
                };
            }
            let is_final =
                |it: &Certificate| !it.has_goal() || claimed_rounds(it) <= TIGHT * self.rounds;
            if best.as_ref().is_ok_and(is_final) || replay.round == last_start(self.rounds) {
                break;
            }
            let next = replay.round + (replay.round / START_SPACING).max(1);
            replay.advance_to(next.min(last_start(self.rounds)), budget)?;
        }
        let advice = match iteration
            .face()
            .filter(|_| !forecast.instance.problem().regulariser().is_zero())
        {
            Some(_) => {
                "; if the optimum is at the edge of its active set, use ‹prox_at = leader› and a ridge term with ‹l2›"
            }
            None => "",
        };
        best.map(|it| forecast.with_shortfall(it)).map_err(|reason| {
            Obstacle::Objective.because(format_args!(
                "even in round {}, long after its end, the run is not near enough to the optimum for a proof: {reason}{advice}",
                last_start(self.rounds)
            ))
        })
    }

    /// Under the penalties with which the run ends. The rooms of `λ` and the allowances are not set yet.
    fn iteration(&self, knowledge: Knowledge, spread: f64) -> Result<Iteration, NotApplicable> {
        let (forecast, config, optimum) = (self.forecast, self.end.config(), &self.saddle.optimum);
        let mut iteration =
            forecast.iteration((config, optimum.len()), forecast.quadratics(config, optimum))?;
        match (knowledge, &self.patch) {
            (Knowledge::OfFace { looseness }, Some(patch)) => {
                iteration.regulariser = Regulariser::Face(margins::face(
                    patch,
                    &iteration,
                    &self.end.state(),
                    looseness,
                ));
            }
            _ => require(
                config.prox_at == ProxAt::Leader,
                Obstacle::Parameters,
                "when all agents hold g, it must be an ℓ1 term or a box; use ‹prox_at = leader›, and add a small ‹l2› if the features are linearly dependent",
            )?,
        }
        let agents = forecast
            .instance
            .problem()
            .losses()
            .zip(stiffnesses(&iteration))
            .zip(&self.outlook.memories);
        for (curvature, ((loss, stiffness), memory)) in iteration.losses.iter_mut().zip(agents) {
            if let (Curvature::Known { near, .. }, Some(rows)) =
                (curvature, loss.as_shard().filter(|_| !loss.is_quadratic()))
            {
                let radius = nearby::radius(rows, optimum, &stiffness, spread);
                let kept_spread = spread.max(kept_spread(memory, &stiffness));
                *near = Some(Neighbourhood { radius, spread, kept_spread, allowance: None });
            }
        }
        Ok(iteration)
    }

    /// `None` unless the `replay` goes on as the `iteration` says, for as long as it stays near the optimum.
    fn premises_at(&self, replay: &Replay<'_>, iteration: &Iteration) -> Option<Premises> {
        let (now, last) = (replay.hippo.config(), self.end.config());
        let has_last_penalties = now.shapings() == last.shapings()
            && now.mu_theta == last.mu_theta
            && now.damping == last.damping;
        let outlook = has_last_penalties.then(|| replay.hippo.outlook())??;
        let mut iteration = iteration.clone();
        let agents = stiffnesses(&iteration).into_iter().zip(&outlook.memories);
        for (curvature, (stiffness, memory)) in iteration.losses.iter_mut().zip(agents) {
            let Curvature::Known { near: Some(near), .. } = curvature else { continue };
            if kept_spread(memory, &stiffness) > near.kept_spread {
                return None;
            }
            if let Some(StepMemory::Allowance(allowance)) = memory {
                near.allowance = Some(*allowance);
            }
        }
        if let Some(patch) = &self.patch {
            margins::set_rooms(patch, &mut iteration, &replay.hippo.state())?;
        }
        self.forecast.premises(iteration, &self.saddle, replay, &outlook).ok()
    }
}

fn claimed_rounds(certificate: &Certificate) -> u64 {
    certificate.rounds_to_converge.unwrap_or(u64::MAX)
}

/// A run may end before it is near enough for a proof. Its simulation then goes on, up to this round.
fn last_start(rounds: u64) -> u64 {
    2 * rounds
}

/// Each agent's `Q_i + F_i`.
fn stiffnesses(iteration: &Iteration) -> Vec<Mat<f64>> {
    let mut parts = iteration.fixed_parts();
    for (part, loss) in parts.iter_mut().zip(&iteration.losses) {
        if let Curvature::Known { hessian, .. } = loss {
            *part += &hessian.0;
        }
    }
    parts
}

fn kept_spread(memory: &Option<StepMemory>, stiffness: &Mat<f64>) -> f64 {
    match memory {
        Some(StepMemory::KeptInverse(inverse)) => nearby::spread_of(inverse, stiffness),
        _ => 0.0,
    }
}
