//! One rank's agents at work.

use hippo_core::activation::Awake;
use hippo_core::{Instance, Method, Random, Stream};

use super::clocks::Clocks;
use super::crew::Crew;
use super::links::Links;
use super::placement::Placement;
use super::world::sum_while;

/// A large batch moves only while both ranks call MPI, so a sweep stops for that this often.
const POLLS_PER_SWEEP: u64 = 8;
/// But not more often than its steps handle this many floats.
const FLOATS_PER_POLL: u64 = 2000;

pub(super) struct Node {
    pub crew: Crew,
    /// Its agents, ascending. The engine numbers them by their places here.
    pub agents: Vec<usize>,
    /// The rounds done before the engine was built, and the most that the run may have.
    resumed_at: u64,
    budget: u64,
    instance: Instance,
    links: Links,
    /// Its progress when its last agent got a metric, if that was since the engine was built.
    pub setup_rounds: Option<u64>,
    pace: Pace,
    awake: Awake,
    random: Random,
}

/// How a rank's agents wake.
enum Pace {
    /// All ranks draw the simulator's awake set, and exchange messages after each round.
    Lockstep { drawn: Awake, rounds: u64 },
    /// By their own clocks.
    Free(Clocks),
}

impl Node {
    /// The node that takes a run from the round `done` to at most the `budget`. All ranks must call it together.
    pub fn new(
        instance: &Instance,
        placement: &Placement,
        mut crew: Crew,
        is_free: bool,
        [done, budget]: [u64; 2],
    ) -> Self {
        let agents: Vec<_> = placement.own_agents().collect();
        let pace = if is_free {
            let rates: Vec<_> =
                agents.iter().map(|&agent| instance.probabilities()[agent]).collect();
            Pace::Free(Clocks::new(&rates, budget.saturating_sub(done)))
        } else {
            Pace::Lockstep { drawn: Awake::none(instance.agents()), rounds: 0 }
        };
        let mut links = Links::new(instance.graph(), placement, &crew.hippo);
        links.exchange(&mut crew);
        let stream = if is_free { done.wrapping_add(placement.rank as u64) } else { done };
        Self {
            setup_rounds: crew.hippo.setup_rounds(),
            crew,
            resumed_at: done,
            budget,
            instance: instance.clone(),
            links,
            pace,
            awake: Awake::none(agents.len()),
            random: Stream::Activation.random(instance.seed().wrapping_add(stream)),
            agents,
        }
    }

    /// The rounds that this rank has done its part of.
    pub fn progress(&self) -> u64 {
        let left = self.budget.saturating_sub(self.resumed_at);
        self.resumed_at
            + match &self.pace {
                Pace::Lockstep { rounds, .. } => *rounds,
                Pace::Free(clocks) => clocks.rounds().map_or(left, |rounds| rounds.min(left)),
            }
    }

    /// Works until this rank has come `round` far, which must be within the budget.
    pub fn advance_to(&mut self, round: u64) {
        if let Pace::Free(clocks) = &mut self.pace {
            clocks.aim_at(round.saturating_sub(self.resumed_at));
        }
        while self.progress() < round {
            match self.pace {
                Pace::Lockstep { .. } => self.lockstep_round(),
                Pace::Free(_) => self.sweep(),
            }
        }
    }

    /// Sums `values` over the ranks. Free agents go on stepping until the slowest rank joins in.
    pub fn sum_at_work(&mut self, values: &mut [f64]) {
        sum_while(values, || self.pass_time());
    }

    /// What a rank does while it waits for the others.
    pub fn pass_time(&mut self) {
        match self.pace {
            Pace::Lockstep { .. } => std::thread::yield_now(),
            Pace::Free(_) => self.sweep(),
        }
    }

    /// Stops stepping, and returns once no message is under way anywhere.
    pub fn drain(&mut self) {
        if let Pace::Lockstep { .. } = self.pace {
            return;
        }
        while !self.links.is_flushed() {
            self.listen();
        }
        // No rank sends after it has joined this sum, so a total of 0 is final.
        let mut under_way = [1.0];
        while under_way != [0.0] {
            self.listen();
            under_way = [self.links.balance()];
            sum_while(&mut under_way, || self.listen());
        }
        // Nor may a rank that is done send again before the others have stopped listening.
        sum_while(&mut [0.0], std::thread::yield_now);
    }

    fn listen(&mut self) {
        self.links.poll(&mut self.crew);
        std::thread::yield_now();
    }

    fn lockstep_round(&mut self) {
        let Pace::Lockstep { drawn, rounds } = &mut self.pace else { return };
        drawn.clear();
        self.instance.activation().draw_in(*rounds, drawn, &mut self.random);
        self.awake.clear();
        for (place, &agent) in self.agents.iter().enumerate() {
            if drawn.contains(agent) {
                self.awake.wake(place);
            }
        }
        self.crew.round(&self.awake);
        self.links.exchange(&mut self.crew);
        *rounds += 1;
        self.note_setup();
    }

    fn note_setup(&mut self) {
        self.setup_rounds =
            self.setup_rounds.or(self.crew.hippo.setup_rounds().map(|_| self.progress()));
    }

    /// About one step of each agent, and then a batch for each peer. It never waits for another rank.
    fn sweep(&mut self) {
        let Self { crew, links, pace: Pace::Free(clocks), awake, random, instance, .. } = self
        else {
            return;
        };
        if links.poll(crew) || links.is_alone() {
            clocks.note_news();
        }
        let ticks = clocks.sweep_length();
        let ticks_per_poll =
            ticks.div_ceil(POLLS_PER_SWEEP).max(FLOATS_PER_POLL / instance.dimension() as u64);
        for tick in 1..=ticks {
            awake.clear();
            clocks.tick(awake, random);
            crew.round(awake);
            if tick % ticks_per_poll == 0 && links.poll(crew) {
                clocks.note_news();
            }
        }
        // A rank that is held back goes on sending, or its peers would rest and never catch up.
        if ticks > 0 || clocks.is_held_back() {
            links.mark_news();
        }
        if ticks > 0 {
            clocks.end_sweep()
        } else {
            std::thread::yield_now()
        }
        self.note_setup();
    }
}
