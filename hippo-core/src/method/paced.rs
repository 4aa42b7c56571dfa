//! Charges a user's synchronous method a round for each exchange that must wait for another.
//!
//! Which ones do is found by trial, on a stand-in for the problem: if falsifying what some exchanges deliver changes what
//! another sends, then that one waits for them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::preconditioned::Build;
use crate::driver::{Method, Mode, StepKind, Variable};
use crate::instance::{Awake, Instance, Tap};
use crate::linalg::Field;
use crate::problem::loss::Constants;
use crate::problem::{Loss, Problem};
use crate::support::{Costs, Result, attempt};

/// A trial must play all earlier steps. Beyond this many, each exchange is taken to wait for the last.
const LATEST_TRIAL: u64 = 20;

/// A synchronous method, with as many rounds for a step as it has exchanges of [`Mixing`](super::Mixing) that wait for each other.
///
/// A study does this to every method that is added to it.
pub struct Paced {
    method: Box<dyn Method>,
    tap: Arc<Tap>,
    gauge: Gauge,
    steps: u64,
    /// The rounds that the last step still takes. Until then the agents are where they were before it.
    waiting: u64,
    shown: Field,
    shown_solution: Vec<f64>,
}

crate::support::opaque_debug!(Paced);

fn tapped(
    build: &Build,
    instance: &Instance,
    jolts: Vec<bool>,
) -> Result<(Box<dyn Method>, Arc<Tap>)> {
    let (tap, mut instance) = (Arc::new(Tap::default()), instance.clone());
    tap.restart(jolts);
    instance.tap = Some(Arc::clone(&tap));
    Ok((build(&instance)?, tap))
}

impl Paced {
    /// The method that `build` makes. It is also built on other losses, to find which exchanges wait.
    pub fn new<M: Method + 'static>(
        instance: &Instance,
        build: impl Fn(&Instance) -> Result<M> + Send + Sync + 'static,
    ) -> Result<Self> {
        let build: Build = Arc::new(move |instance| Ok(Box::new(build(instance)?)));
        let (method, tap) = tapped(&build, instance, Vec::new())?;
        let (shown, shown_solution) = (method.iterates().clone(), method.solution());
        let gauge = Gauge { build, instance: instance.clone(), chains: BTreeMap::new() };
        let mut paced = Self { method, tap, gauge, steps: 0, waiting: 0, shown, shown_solution };
        paced.waiting = paced.last_chain();
        Ok(paced)
    }

    /// The longest chain among the exchanges of the last step, or of the start.
    fn last_chain(&mut self) -> u64 {
        self.gauge.chain(self.steps, self.tap.restart(Vec::new()).len())
    }
}

struct Gauge {
    build: Build,
    instance: Instance,
    /// That of a step with each number of exchanges.
    chains: BTreeMap<usize, u64>,
}

impl Gauge {
    /// The longest chain among the `exchanges` of this `step`. Step 0 is the start.
    fn chain(&mut self, step: u64, exchanges: usize) -> u64 {
        match self.chains.get(&exchanges) {
            Some(&known) => return known,
            None if exchanges <= 1 || step > LATEST_TRIAL => return exchanges as u64,
            None => {}
        }
        // A method that fails on the stand-in still runs, with a round for each exchange.
        let chain =
            attempt(|| self.trial(step, exchanges).ok()).ok().flatten().unwrap_or(exchanges as u64);
        self.chains.extend((step > 0).then_some((exchanges, chain)));
        chain
    }

    fn trial(&self, step: u64, exchanges: usize) -> Result<u64> {
        let stand_in = self.stand_in()?;
        let unjolted = self.sent(&stand_in, step, vec![false; exchanges])?;
        let (mut waiting, mut chain) = (vec![true; exchanges], 0);
        while waiting.contains(&true) && chain < exchanges as u64 {
            let jolted = self.sent(&stand_in, step, waiting)?;
            waiting = (0..exchanges)
                .map(|it| it >= jolted.len() || jolted.get(it) != unjolted.get(it))
                .collect();
            chain += 1;
        }
        Ok(chain)
    }

    fn stand_in(&self) -> Result<Instance> {
        let problem = self.instance.problem();
        let of_loss =
            |loss: &dyn Loss| Constants { smoothness: loss.usual_smoothness(), ..loss.constants() };
        let constants = Vec::from_iter(problem.losses().map(of_loss));
        let stand_in =
            Problem::stand_in(&constants, problem.dimension(), !problem.regulariser().is_zero())?;
        Ok(self.instance.clone().with_problem(stand_in))
    }

    /// What a new run sends in this `step`, under these `jolts`.
    fn sent(&self, instance: &Instance, step: u64, jolts: Vec<bool>) -> Result<Vec<u64>> {
        let jolts_in = |now: u64| if now == step { jolts.clone() } else { Vec::new() };
        let (mut method, tap) = tapped(&self.build, instance, jolts_in(0))?;
        for now in 1..=step {
            tap.restart(jolts_in(now));
            method.round(&Awake::all(instance.agents()))?;
        }
        Ok(tap.restart(Vec::new()))
    }
}

impl Method for Paced {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        if self.waiting == 0 {
            // Only agents in lockstep have exchanges.
            if self.gauge.instance.is_synchronous() {
                self.shown.clone_from(self.method.iterates());
                self.shown_solution = self.method.solution();
            }
            self.method.round(awake)?;
            self.steps += 1;
            self.waiting = self.last_chain();
        }
        self.waiting = self.waiting.saturating_sub(1);
        Ok(())
    }

    fn iterates(&self) -> &Field {
        if self.waiting > 0 { &self.shown } else { self.method.iterates() }
    }

    fn solution(&self) -> Vec<f64> {
        if self.waiting > 0 { self.shown_solution.clone() } else { self.method.solution() }
    }

    fn leader(&self) -> Option<usize> {
        self.method.leader()
    }

    fn costs(&self) -> Costs {
        self.method.costs()
    }

    fn instance(&self) -> Option<&Instance> {
        self.method.instance()
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.method.step_kind(agent)
    }

    fn step_flops(&self, agent: usize, usual: f64) -> f64 {
        self.method.step_flops(agent, usual)
    }

    fn setup_rounds(&self) -> Option<u64> {
        self.method.setup_rounds()
    }

    fn efforts(&self) -> &[(u32, u64)] {
        self.method.efforts()
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        if self.waiting > 0 { Vec::new() } else { self.method.variables() }
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        if self.waiting > 0 { Vec::new() } else { self.method.state() }
    }

    fn modes(&mut self) -> Vec<Mode> {
        self.method.modes()
    }
}
