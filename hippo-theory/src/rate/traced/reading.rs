//! Reads a method's matrices off its own code, and tests them on other states of every size.

use std::sync::Arc;

use faer::Mat;
use hippo_core::Instance;
use hippo_core::activation::Awake;

use super::probe::{Input, Noise, Probe};
use super::specimen::{Build, Played, Specimen, guarded, not_linear};
use crate::model::ball::select;
use crate::model::linear::{Call, Linear, Step, filled_rows};
use crate::model::{Rows, wakings};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::budget::{Budget, product_flops};

/// So many first steps may differ from the others, if no agent sleeps.
const LONGEST_OPENING: usize = 3;
/// A threshold or a clip shows at one of these sizes, and a branch within a few trials of each.
const SCALES: [f64; 11] = [1.0, 1e-3, 1e3, 1e-6, 1e6, 1e-12, 1e12, 1e-30, 1e30, 1e-100, 1e100];
const TRIALS: usize = 4;
/// A prediction may be off by this part of its size.
const ROUNDING: f64 = 1e-11;
/// The time of reading one entry of a part.
const FLOPS_PER_ENTRY: f64 = 1e3;
/// The time of cutting the state down, in products of its order.
const PRODUCTS: f64 = 10.0;

/// A method on its least state.
pub(super) struct Reading {
    pub method: Linear,
    /// The rounds of the opening, and of each later step.
    pub first_round: u64,
    pub rounds_per_step: u64,
}

impl Reading {
    pub fn of(
        instance: &Instance,
        build: &Build<'_>,
        budget: &Budget,
    ) -> Result<Self, NotApplicable> {
        let probe = Probe::new(instance)?;
        let whole = guarded(|| Reader::new(&probe, build)?.read(budget))?;
        Ok(Self { method: whole.method.minimal(), ..whole })
    }
}

struct Reader<'a> {
    probe: &'a Probe,
    build: &'a Build<'a>,
    /// It is past its opening, and this was its last step.
    specimen: Specimen<'a>,
    usual: Played,
    noise: Noise,
}

impl<'a> Reader<'a> {
    fn new(probe: &'a Probe, build: &'a Build<'a>) -> Result<Self, NotApplicable> {
        let mut noise = Noise::default();
        let (mut specimen, warm) =
            Specimen::after(probe, build, LONGEST_OPENING, &noise.input(Vec::new(), 1.0))?;
        let usual =
            specimen.step(&Awake::all(probe.instance.agents()), &noise.input(Vec::new(), 1.0))?;
        usual.require_state_like(&warm)?;
        Ok(Self { probe, build, specimen, usual, noise })
    }

    fn read(mut self, budget: &Budget) -> Result<Reading, NotApplicable> {
        let (instance, order) = (&self.probe.instance, self.usual.state.nrows());
        let (agents, rounds_per_step) = (instance.agents(), self.usual.rounds);
        budget.admit(order, PRODUCTS * product_flops(order))?;
        let groups = match instance.is_synchronous() {
            true => vec![Awake::all(agents)],
            false => (0..agents).map(|agent| Awake::only(agents, [agent])).collect(),
        };
        let mut part = |awake: &Awake| {
            budget.spend(FLOPS_PER_ENTRY * (order * order) as f64)?;
            let (step, played) =
                read_off(order, instance.dimension(), |input| self.specimen.step(awake, input))?;
            played.require_state_like(&self.usual).map(|()| step)
        };
        let parts = groups.iter().map(&mut part).collect::<Result<_, _>>()?;
        let points = Rows(Mat::from_fn(agents, order, |agent, row| {
            f64::from(row == order - agents + agent)
        }));
        let mut method = Linear { unit: self.probe.unit, opening: Step::empty(), parts, points };
        self.test_steps(&method)?;
        let first_round = self.find_opening(&mut method)?;
        require(
            instance.is_synchronous() || rounds_per_step == 1,
            Obstacle::Method,
            "a method whose agents sleep must show its state after every round",
        )?;
        Ok(Reading { method, first_round, rounds_per_step })
    }

    /// On random states and answers, with all awake and with the wakings of a run.
    fn test_steps(&mut self, method: &Linear) -> Result<(), NotApplicable> {
        let (instance, sizes) = (&self.probe.instance, method.sizes());
        let mut wakings =
            std::iter::once(Awake::all(instance.agents())).chain(wakings(instance, 0));
        for (scale, awake) in SCALES.into_iter().flat_map(|it| [it; TRIALS]).zip(&mut wakings) {
            // The calls are answered in the order of the agents.
            let awake = Awake::only(
                instance.agents(),
                (0..instance.agents()).filter(|&it| awake.contains(it)),
            );
            let input = self.noise.input(sizes.clone(), scale);
            let played = self.specimen.step(&awake, &input)?;
            played.require_state_like(&self.usual)?;
            let before = Mat::from_fn(method.order(), instance.dimension(), &*input);
            let mut script = Script::new(&input, method.order());
            let after = method.next(&before, &awake, &mut |call, query| script.answer(call, query));
            if !script.was_followed(&played, &after, &before) {
                return Err(not_linear(format_args!(
                    "on a random state of size {scale:e}, its step is not the one that its steps on unit vectors add up to. Clipping, norms, signs, thresholds, random numbers and constant terms all do that"
                )));
            }
        }
        Ok(())
    }

    /// Sets the opening to the fewest steps after which a new run follows the parts, and returns its rounds.
    fn find_opening(&mut self, method: &mut Linear) -> Result<u64, NotApplicable> {
        let (probe, instance) = (self.probe, &self.probe.instance);
        let after = |steps: usize, answers: &Input| {
            Specimen::after(probe, self.build, steps, answers).map(|(_, played)| played)
        };
        require(
            after(0, &self.noise.input(Vec::new(), 0.0))?.state.norm_max() == 0.0,
            Obstacle::Method,
            "the method starts with a vector that is not 0, and a rate is traced from the start at 0; keep a constant as a number, or as one number for each agent",
        )?;
        let longest = if instance.is_synchronous() { LONGEST_OPENING } else { 0 };
        for steps in 0..=longest {
            let (opening, played) =
                read_off(0, instance.dimension(), |answers| after(steps, answers))?;
            if played.require_state_like(&self.usual).is_err() {
                continue;
            }
            method.opening = opening;
            let mut is_followed = true;
            for (scale, later) in
                SCALES.into_iter().zip([LONGEST_OPENING + 1, 0].into_iter().cycle())
            {
                let answers = self.noise.input(Vec::new(), scale);
                is_followed = is_followed
                    && follows(method, later, &answers, &after(steps + later, &answers)?);
            }
            if is_followed {
                return Ok(played.rounds);
            }
        }
        Err(match instance.is_synchronous() {
            true => not_linear(format_args!("its first steps are not, or more than {LONGEST_OPENING} of them differ from the later ones")),
            false => Obstacle::Method.because("an agent's first waking differs from its later ones, and under sleepers that has no fixed round; do that work when the agent is made"),
        })
    }
}

/// Whether a new run has `played` the `method`'s opening and so many `steps`, under these `answers`.
fn follows(method: &Linear, steps: usize, answers: &Input, played: &Played) -> bool {
    let mut script = Script::new(answers, 0);
    let mut answer = |call, query| script.answer(call, query);
    let first = method.first_state(played.state.ncols(), &mut answer);
    let everyone = Awake::all(method.agents());
    let last =
        (0..steps).fold(first.clone(), |state, _| method.next(&state, &everyone, &mut answer));
    script.was_followed(played, &last, &first)
}

/// The step that `play` takes from a state of this `order`, and one play of it. Each column of a play has one entry of the
/// state or of the answers at 1. The last column has none at 0, since a method may take a state of zeros for its start.
fn read_off(
    order: usize,
    width: usize,
    mut play: impl FnMut(&Input) -> Result<Played, NotApplicable>,
) -> Result<(Step, Played), NotApplicable> {
    let batch = width - 1;
    let units = |first: usize| -> Input {
        Arc::new(move |row, column| f64::from(column == batch || row == first + column))
    };
    let mut plays = vec![play(&units(0))?];
    let columns = order + plays[0].calls.len();
    for first in (batch..columns).step_by(batch) {
        plays.push(play(&units(first))?);
        plays[plays.len() - 1].require_like(&plays[0])?;
    }
    let side_by_side = |of: fn(&Played) -> &Mat<f64>| {
        Mat::from_fn(of(&plays[0]).nrows(), columns, |row, column| {
            of(&plays[column / batch])[(row, column % batch)]
        })
    };
    let (mut change, queries) = (side_by_side(|it| &it.state), side_by_side(|it| &it.queries));
    if !(change.is_all_finite() && queries.is_all_finite()) {
        return Err(not_linear("its step on a unit vector is not finite"));
    }
    (0..order.min(change.nrows())).for_each(|row| change[(row, row)] -= 1.0);
    let rows = filled_rows(change.as_ref());
    let change = Rows(select(&change, &rows, &Vec::from_iter(0..columns)));
    let played = plays.swap_remove(0);
    Ok((Step { rows, change, queries: Rows(queries), calls: played.calls.clone() }, played))
}

/// Answers the model's calls as the probe answers the method's, and notes them.
struct Script<'a> {
    input: &'a Input,
    first: usize,
    calls: Vec<Call>,
    queries: Vec<Vec<f64>>,
}

impl<'a> Script<'a> {
    fn new(input: &'a Input, first: usize) -> Self {
        Self { input, first, calls: Vec::new(), queries: Vec::new() }
    }

    fn answer(&mut self, call: Call, query: Vec<f64>) -> Vec<f64> {
        let answer = (0..query.len())
            .map(|column| (self.input)(self.first + self.calls.len(), column))
            .collect();
        self.calls.push(call);
        self.queries.push(query);
        answer
    }

    /// Whether the method has `played` these calls, and ended at the same `state`, but for rounding beside that and an `earlier` one.
    fn was_followed(&self, played: &Played, state: &Mat<f64>, earlier: &Mat<f64>) -> bool {
        let agree = |real: &Mat<f64>, model: &Mat<f64>, other: &Mat<f64>| {
            let allowed = |row| ROUNDING * model.row(row).norm_max().max(other.row(row).norm_max());
            real.shape() == model.shape()
                && real.is_all_finite()
                && (0..real.nrows())
                    .all(|row| (real.row(row) - model.row(row)).norm_max() <= allowed(row))
        };
        let queries =
            Mat::from_fn(self.calls.len(), state.ncols(), |row, column| self.queries[row][column]);
        self.calls == played.calls
            && agree(&played.queries, &queries, &queries)
            && agree(&played.state, state, earlier)
    }
}
