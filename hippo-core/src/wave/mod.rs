//! Sums over the network, with no barrier.
//!
//! *Reports* climb a spanning tree, and each agent adds its own part. The root makes a *bulletin* of the total, which
//! travels back down. An agent reads it, tells its neighbours a *remark* on it, and adopts it when it has theirs. Only
//! then does it give its part of the next sum. All of this happens at an agent's ordinary wakings, in messages that
//! can be lost, late or cut off.

mod host;
mod notice;
mod relay;
mod rules;
mod station;
mod tree;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use host::{Adoption, Host, Manner};
pub(crate) use notice::{Bulletin, Parcel, Report};
pub(crate) use relay::Relay;
pub(crate) use tree::Tree;

use crate::instance::Instance;
use crate::link::{Fates, Version, Words};
use crate::support::Costs;
use notice::Notice;
use rules::Rules;
use station::{Kin, Neighbour, Station, Turn};

/// The waves among the agents of one process, which go by their places.
pub(crate) struct Wave {
    instance: Instance,
    rules: Rules,
    stations: Vec<Station>,
    /// One for each edge end.
    neighbours: Vec<Neighbour>,
    census: Census,
    round: u64,
    /// This round's notices, each with the edge end that sends it.
    outgoing: Vec<(u32, Notice)>,
    /// By the round in which they arrive, each with the edge end that gets it.
    under_way: BTreeMap<u64, Vec<(u32, Notice)>>,
    /// Those for other processes, by the edge end that sends them.
    leaving: BTreeMap<usize, Vec<Notice>>,
    /// Each agent that has worked on the wave in the last round, with its flops.
    efforts: Vec<(u32, u64)>,
}

/// How much of its turn an agent takes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Duty {
    /// It only reads and adopts.
    Follow,
    All,
}

/// How far the agents have come. No agent knows this; it is for those who watch the run.
#[derive(Default)]
struct Census {
    /// Those with an alarm.
    busy: usize,
    started: usize,
    through_setup: usize,
    setup_rounds: Option<u64>,
    latest: Version,
    /// Those that have adopted the latest version with all remarks.
    settled: usize,
}

impl Wave {
    /// Agents that know nothing yet.
    pub fn new(instance: &Instance, tree: Arc<Tree>, manner: Manner) -> Self {
        Self::from(Version::NONE, instance, Rules::new(instance, tree, manner))
    }

    /// Agents that have all adopted the bulletin with which they start.
    pub fn after_setup(instance: &Instance, tree: Arc<Tree>, manner: Manner) -> Self {
        let version = Version::complete(manner.sums_to_start);
        let mut wave = Self::from(version, instance, Rules::new(instance, tree, manner));
        let all = wave.stations.len();
        let Census { started, through_setup, settled, .. } = &mut wave.census;
        (*started, *through_setup, *settled) = (all, all, all);
        wave.census.setup_rounds = Some(0);
        wave
    }

    fn from(version: Version, instance: &Instance, rules: Rules) -> Self {
        let site = instance.site();
        let kin = |agent: usize, neighbour: usize| match () {
            () if rules.tree.parent(agent) == neighbour => Kin::Parent,
            () if rules.tree.parent(neighbour) == agent => Kin::Child,
            () => Kin::Other,
        };
        let mut neighbours = Vec::with_capacity(site.graph.end_count());
        neighbours
            .extend(site.ends().map(|it| Neighbour::new(kin(it.agent, it.neighbour), version)));
        Self {
            instance: instance.clone(),
            stations: vec![Station::new(version); site.graph.agents()],
            census: Census { busy: site.graph.agents(), latest: version, ..Census::default() },
            neighbours,
            rules,
            round: 0,
            outgoing: Vec::new(),
            under_way: BTreeMap::new(),
            leaving: BTreeMap::new(),
            efforts: Vec::new(),
        }
    }

    /// The work of these `present` agents in one round. [`carry`](Self::carry) must follow.
    pub fn attend(&mut self, present: &[u32], host: &mut dyn Host, costs: &mut Costs) {
        self.efforts.clear();
        present.iter().for_each(|&place| self.stations[place as usize].wakings += 1);
        if present.len() > 1 && self.instance.problem().is_shared_out() {
            // Nothing that one agent does in a round reaches another before the next, so the order is free.
            self.take_turns(present, Duty::Follow, host, costs);
            self.announce_reporters(present, host);
        }
        self.take_turns(present, Duty::All, host, costs);
    }

    fn take_turns(&mut self, present: &[u32], duty: Duty, host: &mut dyn Host, costs: &mut Costs) {
        for &place in present {
            let station = &self.stations[place as usize];
            if station.wakings >= station.alarm {
                let before = costs.cached_flops;
                self.take_turn(place as usize, duty, host, costs);
                self.efforts.push((place, costs.cached_flops - before));
            }
        }
    }

    fn announce_reporters(&self, present: &[u32], host: &mut dyn Host) {
        let reporter = |&place: &u32| {
            let place = place as usize;
            let neighbours = &self.neighbours[self.instance.site().graph.span(place)];
            Some((place, self.stations[place].sure_sum((place, neighbours), &self.rules, host)?))
        };
        let reporters: Vec<_> = present.iter().filter_map(reporter).collect();
        if reporters.len() > 1 {
            host.prepare(&reporters);
        }
    }

    #[inline(never)]
    fn take_turn(&mut self, place: usize, duty: Duty, host: &mut dyn Host, costs: &mut Costs) {
        let Self { instance, rules, stations, neighbours, census, round, outgoing, .. } = self;
        let site = instance.site();
        let ends = site.graph.span(place);
        let station = &mut stations[place];
        let before = Standing::of(station);
        let neighbours = &mut neighbours[ends.clone()];
        let agent = site.pool.agent_at(place);
        let mut turn = Turn { place, agent, round: *round, rules, station, neighbours, costs };
        if duty == Duty::Follow {
            turn.follow(host);
            return census.update(rules, before, Standing::of(station));
        }
        let mut speak = |turn: &mut Turn<'_>| {
            for (neighbour, end) in ends.clone().enumerate() {
                if !instance.faults().is_down(&site.graph, end, *round, instance.seed())
                    && let Some(notice) = turn.notice_for(neighbour)
                {
                    notice.charge(turn.costs);
                    outgoing.push((end as u32, notice));
                }
            }
        };
        // What a free-running agent works out arrives when it next wakes, as its other messages do.
        if instance.is_free_running() {
            speak(&mut turn);
            turn.think(host);
        } else {
            turn.think(host);
            speak(&mut turn);
        }
        turn.rest(host);
        census.update(rules, before, Standing::of(station));
        if census.through_setup == stations.len() {
            census.setup_rounds.get_or_insert(*round + 1);
        }
    }

    /// Ends the round: its notices meet their `fates`, and those that are due arrive.
    pub fn carry(&mut self, mut fates: Option<&mut Fates>) {
        let round = self.round;
        self.round += 1;
        if self.outgoing.is_empty() && self.under_way.is_empty() {
            return;
        }
        let graph = Arc::clone(&self.instance.site().graph);
        for (end, notice) in std::mem::take(&mut self.outgoing) {
            let receiver = graph.opposite(end as usize);
            match &mut fates {
                _ if receiver >= self.neighbours.len() => {
                    self.leaving.entry(end as usize).or_default().push(notice);
                }
                None => self.receive(graph.neighbour_at(end as usize), receiver, notice),
                Some(fates) => fates.send(receiver, |delay| {
                    let arrivals = self.under_way.entry(round + delay).or_default();
                    arrivals.push((receiver as u32, notice.clone()));
                }),
            }
        }
        for (end, notice) in self.under_way.remove(&round).unwrap_or_default() {
            let place = graph.neighbour_at(graph.opposite(end as usize));
            if !fates.as_mut().is_some_and(|fates| fates.is_silent(place)) {
                self.receive(place, end as usize, notice);
            }
        }
    }

    fn receive(&mut self, place: usize, end: usize, notice: Notice) {
        let station = &mut self.stations[place];
        self.census.busy += usize::from(station.alarm == u64::MAX);
        station.receive(&mut self.neighbours[end], notice);
    }

    /// Adds the notices that these `ends` have for another process.
    pub fn write_notices(&mut self, ends: &[usize], enclosure: &mut Vec<f64>) {
        for (place, end) in ends.iter().enumerate() {
            if self.leaving.is_empty() {
                break;
            }
            for notice in self.leaving.remove(end).unwrap_or_default() {
                enclosure.push(place as f64);
                notice.write(enclosure);
            }
        }
        enclosure.push(Words::END);
    }

    /// Takes in the notices that another process has for these `ends`.
    pub fn read_notices(&mut self, ends: &[usize], enclosure: &mut Words<'_>) {
        while let Some(place) = enclosure.place() {
            let agent = self.instance.site().graph.agent_of(ends[place]);
            self.receive(agent, ends[place], Notice::read(enclosure));
        }
    }

    pub fn has_started(&self, place: usize) -> bool {
        self.stations[place].start.is_some()
    }

    pub fn have_all_started(&self) -> bool {
        self.census.started == self.stations.len()
    }

    /// The rounds until the last agent here was through the set-up, if it is.
    pub fn setup_rounds(&self) -> Option<u64> {
        self.census.setup_rounds
    }

    /// The version that all agents here have adopted with all remarks, if there is one.
    pub fn settled(&self) -> Option<Version> {
        (self.census.settled == self.stations.len()).then_some(self.census.latest)
    }

    /// If all agents have adopted the root's last bulletin: the root, the number of the next sum, and the root's
    /// waking at which it started, and its last.
    pub fn root_at_rest(&self) -> Option<(usize, u32, [u64; 2])> {
        let root = self.rules.tree.root;
        let station = self.stations.get(root)?;
        let version = self.settled().filter(|&it| it == station.read && it >= Version::FIRST)?;
        Some((root, version.number() + 1, [station.start?, station.wakings]))
    }

    /// Whether nothing more will ever happen.
    pub fn is_over(&self) -> bool {
        self.census.busy == 0 && self.under_way.is_empty() && self.instance.site().pool.is_alone()
    }

    /// Each agent that has worked on the wave in the last round, with its flops.
    pub fn efforts(&self) -> &[(u32, u64)] {
        &self.efforts
    }
}

/// What the census reads of a station.
#[derive(Clone, Copy)]
struct Standing {
    is_busy: bool,
    has_started: bool,
    adopted: Version,
    has_all_remarks: bool,
}

impl Standing {
    fn of(station: &Station) -> Self {
        Self {
            is_busy: station.alarm != u64::MAX,
            has_started: station.start.is_some(),
            adopted: station.adopted,
            has_all_remarks: station.unheard == 0,
        }
    }
}

impl Census {
    fn update(&mut self, rules: &Rules, before: Standing, after: Standing) {
        if after.adopted > self.latest {
            (self.latest, self.settled) = (after.adopted, 0);
        }
        let latest = self.latest;
        let counts = |it: Standing| {
            let is_settled = it.has_started && it.adopted == latest && it.has_all_remarks;
            [it.is_busy, it.has_started, rules.ends_setup(it.adopted), is_settled].map(usize::from)
        };
        let totals =
            [&mut self.busy, &mut self.started, &mut self.through_setup, &mut self.settled];
        for ((total, before), after) in totals.into_iter().zip(counts(before)).zip(counts(after)) {
            *total = *total + after - before;
        }
    }
}
