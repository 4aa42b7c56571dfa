//! The waves of a run: its set-up, and its reshapings.

use std::sync::Arc;

use super::adoption::{Adopters, AtWork, Engine};
use super::holder::Holders;
use super::operators::Operators;
use super::outlook::Countdown;
use super::round::Form;
use super::shaping::{Sketch, Source};
use super::sketching::{self, Sketching};
use crate::instance::Awake;
use crate::shaping::due_epochs;
use crate::support::Costs;
use crate::wave::{Manner, Wave};

const MANNER: Manner = Manner { consults: true, goes_on: true, sums_to_start: 1 };

pub(super) struct Waves {
    pub wave: Wave,
    hosts: Hosts,
    /// Room for the agents that step in a round of the set-up.
    started: Awake,
}

enum Hosts {
    Curvatures(Box<Adopters>),
    Sketch(Arc<Sketch>, Stiffenings),
}

/// Those of a wide LASSO's `μ_θ`. They need no message, since `μ_θ` concerns only its holder.
struct Stiffenings {
    /// The round from which they are timed.
    start: u64,
    done: u32,
    total: u32,
}

impl Waves {
    /// `None` unless the tuning has shaped the penalties, and there is a set-up or a reshaping to come.
    pub fn of(operators: &Operators, has_setup: bool) -> Option<Self> {
        let Operators { instance, config, .. } = operators;
        let shaping = config.own_shaping().filter(|_| has_setup || config.reshapes)?;
        let (hosts, manner) = match &shaping.source {
            Source::Curvatures(rule, stage) => (
                Hosts::Curvatures(Box::new(Adopters::new(operators, rule, stage, has_setup))),
                MANNER,
            ),
            Source::Sketch(sketch) => {
                let setup_epochs =
                    u64::from(sketching::MANNER.sums_to_start) * (2 * shaping.tree.depth() + 2);
                let start = if has_setup { setup_epochs * instance.epoch() } else { 0 };
                let total = if config.reshapes { sketch.stiffenings } else { 0 };
                let stiffenings = Stiffenings { start, done: 0, total };
                (Hosts::Sketch(Arc::clone(sketch), stiffenings), sketching::MANNER)
            }
        };
        let tree = Arc::clone(&shaping.tree);
        let wave = match has_setup {
            true => Wave::new(instance, tree, manner),
            false => Wave::after_setup(instance, tree, manner),
        };
        Some(Self { wave, hosts, started: Awake::none(operators.graph().agents()) })
    }

    /// Those of the `present` agents that can step, unless all can.
    pub fn started_among(&mut self, present: &[u32]) -> Option<&Awake> {
        if self.wave.have_all_started() {
            return None;
        }
        self.started.clear();
        for place in present.iter().map(|&place| place as usize) {
            if self.wave.has_started(place) {
                self.started.wake(place);
            }
        }
        Some(&self.started)
    }

    /// What the `present` agents do about the waves in this `round`, after their steps and before they send.
    pub fn pass(&mut self, round: u64, present: &[u32], engine: Engine<'_>) {
        let Self { wave, hosts, .. } = self;
        let mut costs = Costs::default();
        let engine = match hosts {
            Hosts::Curvatures(adopters) => {
                let mut host = AtWork { adopters, engine };
                wave.attend(present, &mut host, &mut costs);
                let AtWork { adopters, engine } = host;
                wave.settled().into_iter().for_each(|it| adopters.settle(it, engine.operators));
                engine
            }
            Hosts::Sketch(sketch, stiffenings) => {
                let mut host = Sketching { sketch, engine };
                wave.attend(present, &mut host, &mut costs);
                let mut engine = host.engine;
                if stiffenings.next(engine.operators) == Some(round + 1) {
                    stiffenings.done += 1;
                    stiffen(&mut engine, sketch.growth, wave, &mut costs);
                }
                engine
            }
        };
        engine.operators.config.is_settled = wave.settled().is_some();
        engine.workers[0].work.costs += costs;
        wave.carry(if let Form::Ends(mail) = engine.form { mail.fates() } else { None });
    }

    /// To the next reshaping, if there is one. The outer `None` is for a wave that is under way.
    pub fn countdown(&self) -> Option<Option<Countdown>> {
        let Hosts::Curvatures(adopters) = &self.hosts else { return None };
        let (root, number, [start, now]) = self.wave.root_at_rest()?;
        let Adopters { shaper, .. } = &**adopters;
        let wakings = |due: u64| (start + due).saturating_sub(now).max(shaper.pause_after(now));
        Some(shaper.due(root, number).map(|due| Countdown { agent: root, wakings: wakings(due) }))
    }

    /// Whether the penalties will never change again.
    pub fn are_over(&self, operators: &Operators) -> bool {
        self.wave.is_over()
            && !matches!(&self.hosts, Hosts::Sketch(_, it) if it.next(operators).is_some())
    }
}

impl Stiffenings {
    /// The rounds after which the next is due.
    fn next(&self, operators: &Operators) -> Option<u64> {
        let rounds = || due_epochs(self.done + 1).saturating_mul(operators.instance.epoch());
        (self.done < self.total).then(|| self.start.saturating_add(rounds()))
    }
}

fn stiffen(engine: &mut Engine<'_>, growth: f64, wave: &Wave, costs: &mut Costs) {
    let Engine { operators, x, holders, workers, .. } = engine;
    operators.config.mu_theta = operators.config.mu_theta.times(growth);
    if !holders.stiffen(&operators.config.mu_theta) {
        **holders = Holders::new(operators, x, [holders.theta.clone(), holders.lambda.clone()]);
    }
    for worker in workers.iter_mut() {
        for place in worker.steps.stretch.clone().filter(|&place| wave.has_started(place)) {
            worker.steps.prepare(place..place + 1, operators, costs);
        }
    }
}
