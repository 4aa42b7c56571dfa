//! The agents' work on the waves that form the metric, whichever method they run.

use std::collections::BTreeMap;
use std::sync::Arc;

use faer::Mat;

use super::curvature::Form;
use super::movement::Movement;
use super::stage::{Recipe, Stage};
use crate::instance::Instance;
use crate::link::Version;
use crate::support::Costs;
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
}

pub(crate) struct Shaper {
    instance: Instance,
    recipe: Recipe,
    reshapings: u32,
    /// Each agent's curvature, packed, from its report until it has read the complete bulletin.
    own: Vec<Vec<f64>>,
    /// The versions that are in use here. The agents of a process share one copy of each.
    stages: BTreeMap<Version, Arc<Stage>>,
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
            own: vec![Vec::new(); instance.site().graph.agents()],
            stages: first.map(|stage| (Version::FIRST, stage)).into_iter().collect(),
        }
    }

    /// An agent that seldom wakes counts as many wakings as it expects in those epochs.
    pub fn due(&self, place: usize, number: u32) -> Option<u64> {
        let instance = &self.instance;
        let p = instance.probabilities()[instance.site().pool.agent_at(place)];
        let wakings =
            || (due_epochs(number - 1) as f64 * instance.epoch() as f64 * p).ceil() as u64;
        (number - 1 <= self.reshapings).then(wakings)
    }

    /// An agent's bound `Q_i` for the first sum. For a later one, its curvature where it stands, and its movement.
    pub fn contribute(
        &mut self,
        place: usize,
        number: u32,
        position: Position<'_>,
        costs: &mut Costs,
    ) -> Parcel {
        let loss = self.instance.problem().loss(place);
        let d = loss.dimension();
        if number == 1 && !self.own[place].is_empty() {
            return self.recipe.form.pack(&self.own_curvature(place)).into();
        }
        let mut curvature = Mat::zeros(d, d);
        match number {
            1 => loss.add_curvature_bound(&mut curvature),
            _ => loss.add_secant_curvature(position.x, &mut curvature),
        }
        let mut flops = loss.flops().hessian;
        costs.hessians += 1;
        self.own[place] = Form::Full.pack(&curvature);
        let mut sums = self.recipe.form.pack(&curvature);
        if let Some(last) = self.stage_before(number) {
            let mut gradient = vec![0.0; d];
            loss.add_gradient(position.x, &mut gradient);
            costs.gradients += 1;
            flops += loss.flops().gradient + last.metric.product_flops();
            let lambda = position.holding.map(|[_, lambda]| lambda);
            sums.extend(Movement::part(
                [position.x, &gradient],
                lambda,
                (&last.centre, &last.metric),
            ));
        }
        costs.compute(flops, flops);
        sums.into()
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
        let (curvatures, rest) = total.sums.floats.split_at(recipe.form.length(d));
        let mean = recipe.form.unpack(curvatures, d) / total.agents as f64;
        let matrices = [mean, self.own_curvature(place)];
        let mut flops = 0;
        let stage = match self.stage_before(version.number()) {
            None => Stage::first(problem, recipe.form, matrices, &mut flops).0,
            Some(last) => {
                let movement = Movement::of(rest, total.agents, (&last.centre, &last.metric));
                flops += last.metric.product_flops();
                let theta = position.holding.map_or(position.x, |[theta, _]| theta);
                last.next((problem, *recipe), matrices, (movement, theta), &mut flops)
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
    ) -> (Arc<Stage>, Mat<f64>) {
        let Bulletin { version, contents, .. } = bulletin;
        let d = self.instance.dimension();
        if self.own[place].is_empty() {
            // A provisional version has come before its own report was due.
            self.contribute(place, 1, Position { x: &[], holding: None }, costs);
        }
        let own = self.own_curvature(place);
        if version.number() > 0 {
            self.own[place] = Vec::new();
            // All agents have adopted the one before.
            self.stages.retain(|known, _| known >= version);
        }
        let decode = || Arc::new(Stage::decode(&contents.floats, self.recipe.form, d));
        (Arc::clone(self.stages.entry(*version).or_insert_with(decode)), own)
    }

    fn own_curvature(&self, place: usize) -> Mat<f64> {
        Form::Full.unpack(&self.own[place], self.instance.dimension())
    }

    /// The stage under which the sum with this `number` is made, unless that is the first.
    fn stage_before(&self, number: u32) -> Option<&Stage> {
        (number > 1).then(|| &*self.stages[&Version::complete(number - 1)])
    }
}
