//! One agent's part in a wave.

use std::sync::Arc;

use super::host::{Adoption, Host};
use super::notice::{Bulletin, Notice, Report, Tally};
use super::rules::Rules;
use crate::link::Version;
use crate::support::Costs;

/// What an agent knows of a wave. It tells time by its own wakings.
#[derive(Clone, Default)]
pub(super) struct Station {
    pub wakings: u64,
    /// It has nothing to do before this waking, unless a notice comes.
    pub alarm: u64,
    /// The waking at which it started.
    pub start: Option<u64>,
    /// The latest that has come.
    bulletin: Option<Arc<Bulletin>>,
    pub read: Version,
    read_at: u64,
    remark: f64,
    pub adopted: Version,
    /// The neighbours whose remarks it lacked when it adopted that.
    pub unheard: u32,
    reported: Tally,
    /// Its last report, for as long as that may be needed.
    report: Option<Arc<Report>>,
    /// The latest that its parent is known to have.
    delivered: Tally,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kin {
    Parent,
    Child,
    Other,
}

/// What an agent knows of a neighbour.
#[derive(Clone)]
pub(super) struct Neighbour {
    kin: Kin,
    /// The latest bulletin that the neighbour has read, and its remark on that.
    read: Version,
    remark: f64,
    /// The latest version of which it is known to have this agent's remark, and the latest that it is sure to get.
    told: Version,
    given: Version,
    /// Its latest report. That is kept until it is part of a complete one.
    tally: Tally,
    report: Option<Arc<Report>>,
    wants_answer: bool,
}

impl Neighbour {
    /// One with which everything is settled up to this `version`.
    pub fn new(kin: Kin, version: Version) -> Self {
        let (read, told, given) = (version, version, version);
        let tally = Tally::complete(version.number());
        Self { kin, read, remark: 0.0, told, given, tally, report: None, wants_answer: false }
    }
}

impl Station {
    /// One for which everything is settled up to this `version`.
    pub fn new(version: Version) -> Self {
        let tally = Tally::complete(version.number());
        Self {
            start: (version != Version::NONE).then_some(0),
            read: version,
            adopted: version,
            reported: tally,
            delivered: tally,
            ..Self::default()
        }
    }

    /// The sum that the agent at a `place` is to report next, and the waking from which it may.
    fn next_sum(&self, place: usize, rules: &Rules, host: &dyn Host) -> Option<(u32, u64)> {
        let number = self.adopted.number() + 1;
        let due = match number {
            _ if self.reported >= Tally::complete(number) => return None,
            _ if number <= rules.manner.sums_to_start => 0,
            _ => self.start?.saturating_add(host.due(place, number)?),
        };
        Some((number, due))
    }

    /// The sum of which it will give its part at this waking, if that is sure. It must have followed the news.
    pub fn sure_sum(
        &self,
        (place, neighbours): (usize, &[Neighbour]),
        rules: &Rules,
        host: &dyn Host,
    ) -> Option<u32> {
        let (number, due) = self.next_sum(place, rules, host)?;
        (self.wakings >= due.max(self.alarm) && have_children_reported(neighbours, number))
            .then_some(number)
    }

    /// Files a notice `from` a neighbour, for its next waking.
    pub fn receive(&mut self, from: &mut Neighbour, notice: Notice) {
        if notice.read > from.read {
            (from.read, from.remark) = (notice.read, notice.remark.unwrap_or(0.0));
        }
        from.told = from.told.max(notice.heard_version);
        from.wants_answer |= notice.wants_answer;
        if from.kin == Kin::Parent {
            self.delivered = self.delivered.max(notice.heard_tally);
        }
        if let Some(report) = notice.report.filter(|report| report.tally > from.tally) {
            (from.tally, from.report) = (report.tally, Some(report));
        }
        let latest = self.bulletin.as_ref().map_or(self.read, |bulletin| bulletin.version);
        if let Some(bulletin) = notice.bulletin.filter(|bulletin| bulletin.version > latest) {
            self.bulletin = Some(bulletin);
        }
        self.alarm = 0;
    }
}

fn have_children_reported(neighbours: &[Neighbour], number: u32) -> bool {
    let mut children = neighbours.iter().filter(|it| it.kin == Kin::Child);
    children.all(|child| child.tally == Tally::complete(number))
}

/// An awake agent at work on a wave.
pub(super) struct Turn<'a> {
    pub place: usize,
    pub agent: usize,
    pub round: u64,
    pub rules: &'a Rules,
    pub station: &'a mut Station,
    pub neighbours: &'a mut [Neighbour],
    pub costs: &'a mut Costs,
}

impl Turn<'_> {
    /// Does all that the notices so far allow.
    pub fn think(&mut self, host: &mut dyn Host) {
        self.follow(host);
        self.report(host);
        if self.issue(host) {
            self.follow(host);
            self.report(host);
        }
    }

    /// Reads the latest bulletin, and adopts it when the time has come.
    pub fn follow(&mut self, host: &mut dyn Host) {
        let Some(bulletin) = self.station.bulletin.clone() else { return };
        let version = bulletin.version;
        if version > self.station.read {
            self.station.remark = host.read(self.place, &bulletin, self.costs);
            (self.station.read, self.station.read_at) = (version, self.station.wakings);
        }
        let unheard = match self.rules.manner.consults {
            true => self.neighbours.iter().filter(|it| it.read != version).count() as u32,
            false => 0,
        };
        let is_repeated = self.station.adopted == version;
        let is_time = match is_repeated {
            true => unheard < self.station.unheard,
            false => self.round >= bulletin.from_round && (unheard == 0 || self.is_impatient()),
        };
        if is_time {
            let Self { station, neighbours, .. } = self;
            let remarks = neighbours.iter().map(|it| (it.read == version).then_some(it.remark));
            let adoption = Adoption { version, is_repeated, remarks: &Vec::from_iter(remarks) };
            host.adopt(self.place, adoption, self.costs);
            (station.adopted, station.unheard) = (version, unheard);
            if self.rules.starts(version) {
                station.start.get_or_insert(station.wakings);
            }
        }
    }

    /// Whether it has waited long enough for its neighbours to read the latest bulletin.
    fn is_impatient(&self) -> bool {
        let Station { wakings, read_at, .. } = *self.station;
        self.rules.manner.consults && wakings >= read_at + self.rules.patience(0)
    }

    fn next_sum(&self, host: &dyn Host) -> Option<(u32, u64)> {
        self.station.next_sum(self.place, self.rules, host)
    }

    /// The waking at which it reports a part of the first sum, unless it has reported.
    fn deadline_for_children(&self) -> Option<u64> {
        let is_waiting = self.rules.manner.goes_on && self.station.reported.number == 0;
        is_waiting.then(|| self.rules.patience(self.rules.tree.height(self.agent)))
    }

    /// The waking at which it stands in for the root, if it still has no bulletin.
    fn deadline_for_root(&self) -> Option<u64> {
        let Rules { manner, tree, .. } = self.rules;
        let is_waiting = manner.goes_on && self.station.read == Version::NONE;
        let after_root = self.rules.patience(2 * tree.hops(self.agent));
        is_waiting.then(|| self.rules.patience(tree.depth()) + after_root)
    }

    /// Adds its own part to its children's reports, once it has them all or has waited long enough.
    fn report(&mut self, host: &mut dyn Host) {
        let wakings = self.station.wakings;
        let Some((number, _)) = self.next_sum(host).filter(|&(_, due)| due <= wakings) else {
            return;
        };
        let children = || self.neighbours.iter().filter(|it| it.kin == Kin::Child);
        let is_complete = have_children_reported(self.neighbours, number);
        if !is_complete && self.deadline_for_children().is_none_or(|deadline| wakings < deadline) {
            return;
        }
        let sums = host.contribute(self.place, number, self.costs);
        let mut total = Report { tally: Tally { number, is_complete }, agents: 1, sums };
        for report in children().filter_map(|child| child.report.as_ref()) {
            total.agents += report.agents;
            host.add(&mut total.sums.floats, &report.sums.floats);
        }
        if is_complete {
            self.neighbours.iter_mut().for_each(|neighbour| neighbour.report = None);
        }
        (self.station.reported, self.station.report) = (total.tally, Some(Arc::new(total)));
    }

    /// Makes a bulletin of its report if it is the root, or must stand in for that. Returns whether it has.
    fn issue(&mut self, host: &mut dyn Host) -> bool {
        let Some(report) = self.station.report.clone() else { return false };
        let tree = &self.rules.tree;
        let is_root = self.agent == tree.root;
        let stands_in = self.deadline_for_root().is_some_and(|it| self.station.wakings >= it);
        let version = match is_root && report.tally.is_complete {
            true => Version::complete(report.tally.number),
            false if is_root || stands_in => Version::provisional(tree.rank(self.agent)),
            false => return false,
        };
        if host.holds_back(self.place, &report, self.station.wakings, self.costs) {
            return false;
        }
        let contents = host.conclude(self.place, version, &report, self.costs);
        let from_round = self.rules.first_round(self.round);
        self.station.bulletin = Some(Arc::new(Bulletin { version, from_round, contents }));
        self.station.report.take_if(|_| is_root);
        true
    }

    /// What it has to tell the neighbour at this place among its own, which it then counts as sent.
    pub fn notice_for(&mut self, neighbour: usize) -> Option<Notice> {
        let (tells, gives, reports) = self.news_for(&self.neighbours[neighbour]);
        let has_news = tells || gives || reports;
        let (station, to) = (&mut *self.station, &mut self.neighbours[neighbour]);
        if !(std::mem::take(&mut to.wants_answer) || has_news) {
            return None;
        }
        if !self.rules.loses_messages {
            to.told = station.read;
            to.given = if gives { station.read } else { to.given };
            station.delivered = if reports { station.reported } else { station.delivered };
        }
        Some(Notice {
            read: station.read,
            remark: self.rules.manner.consults.then_some(station.remark),
            heard_version: to.read,
            heard_tally: to.tally,
            wants_answer: has_news && self.rules.loses_messages,
            report: station.report.clone().filter(|_| reports),
            bulletin: station.bulletin.clone().filter(|_| gives),
        })
    }

    /// Whether a neighbour lacks its remark, its bulletin, and its report.
    fn news_for(&self, to: &Neighbour) -> (bool, bool, bool) {
        let Station { read, reported, delivered, .. } = *self.station;
        // A bulletin leaves the tree only where that seems to be broken.
        let is_on_its_way = to.kin == Kin::Child || self.is_impatient();
        (
            self.rules.manner.consults && to.told < read,
            is_on_its_way && to.read.max(to.given) < read,
            to.kin == Kin::Parent && delivered < reported,
        )
    }

    /// Sets the alarm, and drops what is no longer needed.
    pub fn rest(&mut self, host: &dyn Host) {
        let Station { wakings, read, read_at, adopted, reported, delivered, .. } = *self.station;
        let is_root = self.agent == self.rules.tree.root;
        if !is_root && delivered >= reported && self.deadline_for_root().is_none() {
            self.station.report = None;
        }
        let has_news =
            |to: &Neighbour| to.wants_answer || self.news_for(to) != (false, false, false);
        let awaits_round =
            self.station.bulletin.as_ref().is_some_and(|it| self.round < it.from_round);
        let has_total = is_root && self.station.report.is_some();
        let is_busy = awaits_round || has_total || self.neighbours.iter().any(has_news);
        let awaits_neighbours = adopted < read || self.station.unheard > 0;
        let alarms = [
            is_busy.then_some(wakings + 1),
            awaits_neighbours.then(|| read_at + self.rules.patience(0)),
            self.next_sum(host).map(|(_, due)| due),
            self.deadline_for_children(),
            self.deadline_for_root(),
        ];
        let to_come = alarms.into_iter().flatten().filter(|&alarm| alarm > wakings);
        self.station.alarm = to_come.min().unwrap_or(u64::MAX);
    }
}
