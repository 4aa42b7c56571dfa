//! The agents' work on the waves that form the metric, whichever method they run.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::balance::{Footprint, Strain};
use super::flows::Injection;
use super::movement::Movement;
use super::own::OwnCurvature;
use super::own_terms;
use super::pause::{Pause, Progress};
use super::stage::{RESHAPINGS_AT_FULL_FLOOR, Recipe, Stage};
use crate::instance::Instance;
use crate::linalg::{add_scaled, dense};
use crate::link::Version;
use crate::support::{Costs, factorisation_flops};
use crate::wave::{Bulletin, Parcel, Report};

/// The first reshaping begins after this many epochs. Each later one waits half as long as the run has lasted.
const FIRST_EPOCHS: u64 = 4;

/// The epochs from the start of a run until a `reshaping`, the first of which is 1.
pub(crate) fn due_epochs(reshaping: u32) -> u64 {
    (1..reshaping).fold(FIRST_EPOCHS, |epochs, _| epochs + epochs / 2)
}

/// Where an agent stands.
#[derive(Clone, Copy)]
pub(crate) struct Position<'a> {
    pub x: &'a [f64],
    /// Its `θ` and `λ`, if it has them.
    pub holding: Option<[&'a [f64]; 2]>,
    /// What it injects, if its edges have weights.
    pub injection: Option<Injection>,
}

impl<'a> Position<'a> {
    /// Of an agent that has only its point.
    pub fn at(x: &'a [f64]) -> Self {
        Self { x, holding: None, injection: None }
    }
}

/// An agent's part of a sum, and what it keeps of that.
struct Contribution {
    sums: Vec<f64>,
    own: Vec<f64>,
    footprint: Option<Footprint>,
    costs: Costs,
}

pub(crate) struct Shaper {
    instance: Instance,
    recipe: Recipe,
    reshapings: u32,
    /// Each agent's curvature, packed, from its report until it has read the complete bulletin.
    own: Vec<Option<Vec<f64>>>,
    /// Each agent's as of its last report. It is empty until the first reshaping.
    footprints: Vec<Option<Footprint>>,
    /// The parts that agents are about to give in this round, by their places.
    ready: BTreeMap<usize, Contribution>,
    /// The versions that are in use here. The agents of a process share one copy of each.
    stages: BTreeMap<Version, Arc<Stage>>,
    pause: Pause,
}

impl Shaper {
    /// Agents that form the metric again at most this many times. They may have a `first` version already.
    pub fn new(
        instance: &Instance,
        recipe: Recipe,
        reshapings: u32,
        first: Option<Arc<Stage>>,
    ) -> Self {
        Self {
            instance: instance.clone(),
            recipe,
            reshapings,
            own: vec![None; instance.site().graph.agents()],
            footprints: Vec::new(),
            ready: BTreeMap::new(),
            stages: first.map(|stage| (Version::FIRST, stage)).into_iter().collect(),
            pause: Pause::default(),
        }
    }

    /// An agent that seldom wakes counts as many wakings as it expects in those epochs. One that reads batches counts its passes.
    pub fn due(&self, place: usize, number: u32) -> Option<u64> {
        let instance = &self.instance;
        let p = instance.probabilities()[instance.site().pool.agent_at(place)];
        let steps =
            self.recipe.batch.map_or(1.0, |it| it.steps_per_pass(instance.problem().loss(place)));
        let wakings =
            || (due_epochs(number - 1) as f64 * instance.epoch() as f64 * p * steps).ceil() as u64;
        (number - 1 <= self.reshapings).then(wakings)
    }

    /// Works out, on several threads, the parts that these agents are about to give of the sums with these numbers.
    pub fn prepare(&mut self, agents: Vec<(usize, u32, Position<'_>)>) {
        let is_new =
            |&(place, number, _): &(usize, u32, _)| number > 1 || self.own[place].is_none();
        let of_agent =
            |(place, number, position)| (place, self.contribution(place, number, position));
        self.ready = agents.into_par_iter().filter(is_new).map(of_agent).collect();
    }

    /// An agent's bound `Q_i` for the first sum. For a later one, its curvature where it stands, and its movement.
    pub fn contribute(
        &mut self,
        place: usize,
        number: u32,
        position: Position<'_>,
        costs: &mut Costs,
    ) -> Parcel {
        if number == 1 && self.own[place].is_some() {
            let agent = self.instance.site().pool.agent_at(place);
            return self.own_curvature(place).part(self.recipe.form, agent).into();
        }
        let ready = self.ready.remove(&place);
        let contribution = ready.unwrap_or_else(|| self.contribution(place, number, position));
        *costs += contribution.costs;
        self.own[place] = Some(contribution.own);
        if contribution.footprint.is_some() {
            self.footprints.resize_with(self.own.len(), || None);
            self.footprints[place] = contribution.footprint;
        }
        contribution.sums.into()
    }

    fn contribution(&self, place: usize, number: u32, position: Position<'_>) -> Contribution {
        let (loss, form) = (self.instance.problem().loss(place), self.recipe.form);
        let curvature = match number {
            1 => OwnCurvature::bound(form, loss),
            _ => OwnCurvature::secant(form, loss, position.x),
        };
        let mut contribution = Contribution {
            sums: curvature.part(form, self.instance.site().pool.agent_at(place)),
            own: curvature.pack(),
            footprint: None,
            costs: Costs { hessians: u64::from(!form.is_matrix_free()), ..Costs::default() },
        };
        let flops = OwnCurvature::flops(form, loss);
        contribution.costs.compute(flops, flops);
        contribution.costs.read(loss.rows());
        if let Some(last) = self.stage_before(number) {
            if self.recipe.follows_own_terms {
                contribution.sums.extend(self.of_own_terms(
                    place,
                    position,
                    &curvature,
                    &mut contribution.costs,
                ));
            }
            self.add_movement(place, position, last, &mut contribution);
        }
        contribution
    }

    /// The curvature of an agent's own terms, if it has any. Its loss has this `curvature`.
    fn of_own_terms(
        &self,
        place: usize,
        position: Position<'_>,
        curvature: &OwnCurvature,
        costs: &mut Costs,
    ) -> Vec<f64> {
        let (problem, form) = (self.instance.problem(), self.recipe.form);
        let agent = self.instance.site().pool.agent_at(place);
        match (position.holding, curvature) {
            (Some(holding), OwnCurvature::Matrix(own)) if problem.has_prox_at(agent) => {
                // About the work of one prox in a full metric.
                let flops = factorisation_flops(problem.dimension());
                costs.compute(flops, flops);
                form.pack(&own_terms::curvature(
                    problem,
                    agent,
                    holding,
                    (position.x, &dense::diagonal(own)),
                ))
            }
            _ => vec![0.0; form.length(problem.dimension())],
        }
    }

    /// Adds an agent's part of the sums that say how the run has moved under the `last` stage.
    fn add_movement(
        &self,
        place: usize,
        Position { x, holding, injection }: Position<'_>,
        last: &Stage,
        Contribution { sums, footprint, costs, .. }: &mut Contribution,
    ) {
        let loss = self.instance.problem().loss(place);
        let mut gradient = vec![0.0; x.len()];
        loss.add_gradient(x, &mut gradient);
        costs.gradients += 1;
        costs.read(loss.rows());
        let mut flops = loss.flops().gradient + last.metric.product_flops();
        let lambda = holding.map(|[_, lambda]| lambda);
        sums.extend(Movement::part([x, &gradient], lambda, (&last.centre, &last.metric)));
        if let Some(injection) = injection {
            let now = footprint.insert(Footprint { x: x.to_vec(), force: gradient });
            // A leader's λ is that of all agents, and its edges are stiffer for it already.
            if let Some(lambda) = lambda.filter(|_| self.recipe.shares_g) {
                add_scaled(&mut now.force, 1.0, lambda);
            }
            let before = self.footprints.get(place).and_then(Option::as_ref);
            sums.extend(Strain::part((now, before), injection, &last.metric));
            flops += 2 * last.metric.product_flops();
        }
        costs.compute(flops, flops);
    }

    /// Whether the root, which is at a `place`, keeps a `total` back at this one of its `wakings`.
    pub fn holds_back(
        &mut self,
        place: usize,
        total: &Report,
        wakings: u64,
        costs: &mut Costs,
    ) -> bool {
        let (number, form) = (total.number(), self.recipe.form);
        if number == 1 || !self.recipe.may_be_certified(self.instance.problem()) {
            return false;
        }
        // A pause delays neither the first cut of the floor nor the last reshaping.
        let has_floor = self.recipe.has_floor(self.instance.problem());
        let on_time = if has_floor { RESHAPINGS_AT_FULL_FLOOR + 1 } else { self.reshapings };
        let latest = self.due(place, on_time + 1);
        let last = &self.stages[&Version::complete(number - 1)];
        let (curvatures, sums) = total.sums.floats.split_at(form.length(self.instance.dimension()));
        let progress = || {
            let movement = Movement::of(sums, total.agents, (&last.centre, &last.metric));
            let balance = movement.strain.map_or(last.balance, |it| it.balance(last.balance));
            Progress {
                stride: movement.stride(last.number + 1),
                rebalancing: balance / last.balance,
            }
        };
        let surplus = || {
            let fresh = Vec::from_iter(curvatures.iter().map(|sum| sum / total.agents as f64));
            let mut flops = 0;
            let surplus = last.surplus((self.instance.problem(), self.recipe), &fresh, &mut flops);
            costs.compute(flops, flops);
            surplus
        };
        self.pause.holds(number, (progress, surplus), wakings, latest.unwrap_or(u64::MAX))
    }

    /// How many more wakings the root keeps its total back, after these.
    pub fn pause_after(&self, wakings: u64) -> u64 {
        self.pause.wakings_left(wakings)
    }

    /// The agent at a `place` forms a `version` of the metric from a `total`.
    pub fn conclude(
        &mut self,
        (place, position): (usize, Position<'_>),
        version: Version,
        total: &Report,
        costs: &mut Costs,
    ) -> Parcel {
        let Self { instance, recipe, .. } = &*self;
        let (problem, d) = (instance.problem(), instance.dimension());
        let (curvatures, rest) = total.sums.floats.split_at(match version.number() {
            0 | 1 => recipe.form.length(d),
            _ => recipe.curvatures_length(d),
        });
        let mean = curvatures.iter().map(|sum| sum / total.agents as f64).collect();
        let curvatures = (mean, &self.own_curvature(place));
        let mut flops = 0;
        let stage = match self.stage_before(version.number()) {
            None => Stage::first(problem, recipe.form, curvatures, &mut flops).0,
            Some(last) => {
                let movement = Movement::of(rest, total.agents, (&last.centre, &last.metric));
                flops += last.metric.product_flops();
                let theta = position.holding.map_or(position.x, |[theta, _]| theta);
                last.next((problem, *recipe), curvatures, (movement, theta), &mut flops)
            }
        };
        costs.compute(flops, flops);
        let contents = stage.encode();
        self.stages.insert(version, Arc::new(stage));
        contents.into()
    }

    /// What a `bulletin` holds, and the curvature that the agent at a `place` has given for it, or would give.
    pub fn read(
        &mut self,
        place: usize,
        bulletin: &Bulletin,
        costs: &mut Costs,
    ) -> (Arc<Stage>, OwnCurvature) {
        let Bulletin { version, contents, .. } = bulletin;
        let d = self.instance.dimension();
        if self.own[place].is_none() {
            // A provisional version has come before its own report was due.
            self.contribute(place, 1, Position::at(&[]), costs);
        }
        let own = self.own_curvature(place);
        if version.number() > 0 {
            self.own[place] = None;
            // All agents have adopted the one before.
            self.stages.retain(|known, _| known >= version);
        }
        let decode = || Arc::new(Stage::decode(&contents.floats, self.recipe.form, d));
        (Arc::clone(self.stages.entry(*version).or_insert_with(decode)), own)
    }

    fn own_curvature(&self, place: usize) -> OwnCurvature {
        let packed = self.own[place].as_ref().expect("the agent has given its part");
        OwnCurvature::unpack(self.recipe.form, self.instance.problem().loss(place), packed)
    }

    /// The stage under which the sum with this `number` is made, unless that is the first.
    fn stage_before(&self, number: u32) -> Option<&Stage> {
        (number > 1).then(|| &*self.stages[&Version::complete(number - 1)])
    }
}
