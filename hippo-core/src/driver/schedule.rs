//! Decides who steps next, and keeps the simulated time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::{GapWatch, Method, StepKind};
use crate::instance::{Awake, Fleet, Instance};
use crate::support::{Costs, Random, Result, Stream, factorisation_flops, non_negative};

pub(super) struct Schedule<'a> {
    instance: &'a Instance,
    awake: Awake,
    random: Random,
    /// The rounds that have been drawn.
    drawn: u64,
    /// When each free-running agent is next idle. The bits of a non-negative float order as it does.
    events: BinaryHeap<Reverse<(u64, usize)>>,
    /// For a fleet, each agent's flops in a gradient and in a Newton step, roughly.
    loads: Vec<[f64; 2]>,
    /// The load of each awake agent in the round under way.
    shares: Vec<f64>,
    pub time: f64,
    /// It goes along with the method in a run that stops on its gap.
    pub watch: Option<GapWatch>,
}

impl<'a> Schedule<'a> {
    pub fn new(instance: &'a Instance, watch: Option<GapWatch>) -> Self {
        let events = if instance.is_free_running() {
            (0..instance.agents()).map(|agent| Reverse((0, agent))).collect()
        } else {
            BinaryHeap::new()
        };
        let loads = instance.fleet().map_or_else(Vec::new, |_| {
            (0..instance.agents()).map(|agent| loads(instance, agent)).collect()
        });
        Self {
            instance,
            awake: Awake::none(instance.agents()),
            random: Stream::Activation.random(instance.seed()),
            drawn: 0,
            events,
            shares: vec![0.0; loads.len()],
            loads,
            time: 0.0,
            watch,
        }
    }

    /// Plays these rounds, or fewer if the run `must_halt` or its gap is proved, and returns how many.
    pub fn advance(
        &mut self,
        method: &mut dyn Method,
        rounds: u64,
        must_halt: impl Fn() -> bool,
    ) -> Result<u64> {
        for done in 0..rounds {
            if must_halt() || self.watch.as_ref().is_some_and(|watch| watch.proved().is_some()) {
                return Ok(done);
            }
            self.awake.clear();
            match self.instance.fleet() {
                None => {
                    self.time += self.draw()?;
                    self.awake.sort();
                    self.play(method)?;
                }
                Some(fleet) if fleet.free_running => self.next_event(method, fleet)?,
                Some(fleet) => self.timed_round(method, fleet)?,
            }
        }
        Ok(rounds)
    }

    /// Wakes a round's agents, and returns how long it lasts.
    fn draw(&mut self) -> Result<f64> {
        let duration =
            self.instance.activation().draw_in(self.drawn, &mut self.awake, &mut self.random);
        self.drawn += 1;
        self.awake.check(self.instance.agents())?;
        non_negative("the duration that the activation scheme gave a round", duration)
    }

    fn next_event(&mut self, method: &mut dyn Method, fleet: &Fleet) -> Result<()> {
        let Some(Reverse((start, agent))) = self.events.pop() else { return Ok(()) };
        self.time = f64::from_bits(start);
        self.awake.wake(agent);
        // An agent that is silent computes nothing, but its time passes all the same.
        let flops = Some(self.counted_round(method)?)
            .filter(|&flops| flops > 0.0)
            .unwrap_or(self.loads[agent][0]);
        self.events.push(Reverse((
            (self.time + flops / fleet.speeds[agent] + fleet.latency).to_bits(),
            agent,
        )));
        Ok(())
    }

    /// The counted flops of the round's steps are shared out in proportion to the agents' loads. Any other work
    /// falls on the agent that did it.
    fn timed_round(&mut self, method: &mut dyn Method, fleet: &Fleet) -> Result<()> {
        self.draw()?;
        let kinds = self.awake.iter().map(|agent| (agent, method.step_kind(agent) as usize));
        for (agent, kind) in kinds {
            self.shares[agent] = method.step_flops(agent, self.loads[agent][kind]);
        }
        let total_load: f64 = self.awake.iter().map(|agent| self.shares[agent]).sum();
        let flops = self.counted_round(method)?;
        let mut efforts = BTreeMap::<u32, u64>::new();
        for &(agent, flops) in
            method.efforts().iter().chain(self.watch.iter().flat_map(GapWatch::efforts))
        {
            *efforts.entry(agent).or_default() += flops;
        }
        let of_steps = flops - efforts.values().map(|&flops| flops as f64).sum::<f64>();
        let seconds = |agent: usize, effort: u64| {
            (of_steps * self.shares[agent] / total_load.max(1.0) + effort as f64)
                / fleet.speeds[agent]
        };
        let stepping = self.awake.iter().map(|agent| seconds(agent, 0));
        let working = efforts.iter().map(|(&agent, &flops)| seconds(agent as usize, flops));
        self.time += stepping.chain(working).fold(0.0, f64::max) + fleet.latency;
        Ok(())
    }

    fn counted_round(&mut self, method: &mut dyn Method) -> Result<f64> {
        let before = self.costs(method).cached_flops;
        self.play(method)?;
        Ok(self.costs(method).cached_flops.saturating_sub(before) as f64)
    }

    fn play(&mut self, method: &mut dyn Method) -> Result<()> {
        method.round(&self.awake)?;
        self.watch.as_mut().map_or(Ok(()), |watch| watch.round(&self.awake, method))
    }

    pub fn costs(&self, method: &dyn Method) -> Costs {
        let mut costs = method.costs();
        self.watch.iter().for_each(|watch| costs += watch.costs());
        costs
    }
}

fn loads(instance: &Instance, agent: usize) -> [f64; 2] {
    let loss = instance.problem().loss(agent);
    let d = instance.dimension() as u64;
    let flops = loss.flops();
    let links = 2 * d * instance.graph().degree(agent) as u64;
    let load = |kind| match (kind, loss.is_quadratic()) {
        (StepKind::Gradient, true) => flops.gradient.min(2 * d * d) + d,
        (StepKind::Gradient, false) => flops.gradient + d,
        (StepKind::Newton, true) => 4 * d * d,
        (StepKind::Newton, false) => {
            2 * flops.gradient + flops.hessian + factorisation_flops(d as usize) + 2 * d * d
        }
    };
    [StepKind::Gradient, StepKind::Newton].map(|kind| (load(kind) + links) as f64)
}
