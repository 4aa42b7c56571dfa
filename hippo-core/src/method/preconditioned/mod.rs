//! Any method in HIPPO's metric. The same wave forms that, at the same cost, and the method then runs in
//! coordinates in which it is the identity.
//!
//! The method is made again for each version of the metric, with its variables carried over. Two things are given to
//! it free: all agents change over together, as soon as the last has the version, and they all know the constants from
//! which its steps follow.

mod frame;
mod watch;

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use crate::driver::{Method, StepKind};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::link::Version;
use crate::problem::loss::Constants;
use crate::problem::{Loss, Problem};
use crate::shaping::{
    Form, OwnCurvature, Position, Precondition, RESHAPINGS, Recipe, Shaper, Stage,
};
use crate::support::{Costs, Error, Result};
use crate::tuning::{Regime, Tuning};
use crate::wave::{Bulletin, Host, Parcel, Relay, Report};
use frame::Frame;

/// Makes the method at its start, unless it refuses the instance.
pub type Build = Arc<dyn Fn(&Instance) -> Result<Box<dyn Method>> + Send + Sync>;

/// The method that `build` makes, in this metric.
pub fn preconditioned(build: Build, precondition: Precondition) -> Build {
    let Some(form) = precondition.form() else { return build };
    Arc::new(move |instance| {
        if instance.graph().is_directed() {
            let (second, mend) =
                ("one-way links, since its sums go up a tree and back", "leave ‹precondition› out");
            return Err(Error::Conflict { first: "a preconditioner", second, mend });
        }
        // A named leader rules out the penalties of a wide LASSO, which only HIPPO's steps can use.
        let tuning = Tuning::default().with_leader(0).with_penalty(precondition.into());
        let form = match Regime::of(&tuning, instance) {
            // More spikes have no cheap square root.
            Ok(Regime::MatrixFree(rank)) => Form::Sketch { rank: rank.min(1) },
            _ => form,
        };
        Ok(Box::new(Preconditioned::new(instance, form, Arc::clone(&build))?))
    })
}

struct Preconditioned {
    instance: Instance,
    build: Build,
    constants: Vec<Constants>,
    relay: Relay,
    agents: Agents,
    /// The `x_i` of this round, once they have been asked for.
    points: OnceLock<Field>,
    /// Of the waves, and of the method under earlier versions.
    costs: Costs,
    round: u64,
}

struct Agents {
    dimension: usize,
    shaper: Shaper,
    /// The latest version that any has read.
    stage: Option<Arc<Stage>>,
    /// What each has given for the latest that it has read.
    curvatures: Vec<Option<OwnCurvature>>,
    /// `None` during the set-up.
    running: Option<Running>,
}

struct Running {
    version: Version,
    frame: Arc<Frame>,
    /// In that frame.
    problem: Problem,
    method: Box<dyn Method>,
}

impl Preconditioned {
    fn new(instance: &Instance, form: Form, build: Build) -> Result<Self> {
        let problem = instance.problem();
        let recipe = Recipe {
            form,
            shares_g: !problem.regulariser().is_zero(),
            follows_own_terms: false,
            batch: problem.batch(),
        };
        // This also lets the method refuse the instance before any round is spent.
        let can_follow = !build(instance)?.variables().is_empty();
        let reshapings = if can_follow && recipe.can_change(problem) { RESHAPINGS } else { 0 };
        Ok(Self {
            instance: instance.clone(),
            build,
            constants: problem.losses().map(Loss::constants).collect(),
            relay: Relay::new(instance),
            agents: Agents {
                dimension: instance.dimension(),
                shaper: Shaper::new(instance, recipe, reshapings, None),
                stage: None,
                curvatures: (0..instance.agents()).map(|_| None).collect(),
                running: None,
            },
            points: OnceLock::new(),
            costs: Costs::default(),
            round: 0,
        })
    }

    /// Makes the method again if all agents have a new version, or a smoothness has been raised; but not in the middle of a step.
    fn renew(&mut self) -> Result<()> {
        let Agents { stage, curvatures, running, .. } = &mut self.agents;
        let is_new = |version: &Version| running.as_ref().is_none_or(|it| it.version != *version);
        let news = self.relay.wave.settled().filter(is_new).zip(stage.as_ref());
        let has_stiffened =
            running.as_ref().is_some_and(|it| it.frame.has_stiffened.load(Ordering::Relaxed));
        let is_due = news.is_some() || has_stiffened;
        if !is_due || running.as_mut().is_some_and(|it| it.method.variables().is_empty()) {
            return Ok(());
        }
        let (version, frame, problem) = match (news, &*running) {
            (Some((version, stage)), last) => {
                last.iter().for_each(|last| self.costs += last.frame.costs());
                let frame = Frame::new(self.instance.problem(), Arc::clone(stage));
                let agents = self.constants.iter().zip(curvatures.iter().flatten());
                let point = |agent| last.as_ref().map(|it| it.point(agent));
                let problem = frame.problem(agents, point)?;
                (version, frame, problem)
            }
            (None, Some(it)) => (it.version, Arc::clone(&it.frame), it.problem.clone()),
            (None, None) => return Ok(()),
        };
        // With the run's own seed, it would meet the first rounds' faults again.
        let seed = self.instance.seed().wrapping_add(self.round << u32::BITS);
        let whitened = self.instance.clone().with_problem(problem.clone()).with_seed(seed);
        frame.has_stiffened.store(false, Ordering::Relaxed);
        let mut method = (self.build)(&whitened)?;
        if let Some(last) = running {
            self.costs += last.method.costs();
            for (variable, old) in method.variables().into_iter().zip(last.method.variables()) {
                frame.restate(variable, (old, &last.frame));
            }
        }
        *running = Some(Running { version, frame, problem, method });
        Ok(())
    }
}

impl Running {
    /// `x_i`
    fn point(&self, agent: usize) -> Vec<f64> {
        self.frame.point(&self.method.iterates()[agent])
    }

    fn costs(&self) -> Costs {
        let mut costs = self.method.costs();
        costs += self.frame.costs();
        costs
    }
}

impl Agents {
    /// `x_i`
    fn point(&self, agent: usize) -> Vec<f64> {
        self.running.as_ref().map_or_else(|| vec![0.0; self.dimension], |it| it.point(agent))
    }
}

impl Host for Agents {
    fn due(&self, place: usize, number: u32) -> Option<u64> {
        self.shaper.due(place, number)
    }

    fn contribute(&mut self, place: usize, number: u32, costs: &mut Costs) -> Parcel {
        let x = self.point(place);
        self.shaper.contribute(place, number, Position::at(&x), costs)
    }

    fn holds_back(
        &mut self,
        place: usize,
        total: &Report,
        wakings: u64,
        costs: &mut Costs,
    ) -> bool {
        self.shaper.holds_back(place, total, wakings, costs)
    }

    fn conclude(
        &mut self,
        place: usize,
        version: Version,
        total: &Report,
        costs: &mut Costs,
    ) -> Parcel {
        let image = self.running.as_ref().and_then(|it| it.frame.image(place));
        let x = image.unwrap_or_else(|| self.point(place));
        self.shaper.conclude((place, Position::at(&x)), version, total, costs)
    }

    fn read(&mut self, place: usize, bulletin: &Bulletin, costs: &mut Costs) -> f64 {
        let (stage, own) = self.shaper.read(place, bulletin, costs);
        (self.stage, self.curvatures[place]) = (Some(stage), Some(own));
        0.0
    }
}

impl Method for Preconditioned {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        self.points.take();
        if let Some(running) = &mut self.agents.running {
            running.method.round(awake)?;
        }
        self.relay.round(awake, &mut self.agents, &mut self.costs)?;
        self.round += 1;
        self.renew()
    }

    fn iterates(&self) -> &Field {
        self.points.get_or_init(|| {
            let mut points = Field::zeros(self.instance.agents(), self.instance.dimension());
            for (agent, x) in points.iter_mut().enumerate() {
                x.copy_from_slice(&self.agents.point(agent));
            }
            points
        })
    }

    fn solution(&self) -> Vec<f64> {
        let solution = |it: &Running| it.frame.point(&it.method.solution());
        self.agents.running.as_ref().map_or_else(|| self.iterates().mean(), solution)
    }

    fn costs(&self) -> Costs {
        let mut costs = self.agents.running.as_ref().map(Running::costs).unwrap_or_default();
        costs += self.costs;
        costs
    }

    fn instance(&self) -> Option<&Instance> {
        Some(&self.instance)
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.agents.running.as_ref().map_or(StepKind::Gradient, |it| it.method.step_kind(agent))
    }

    fn setup_rounds(&self) -> Option<u64> {
        self.relay.wave.setup_rounds()
    }

    fn efforts(&self) -> &[(u32, u64)] {
        self.relay.wave.efforts()
    }
}
