//! What neighbours tell each other about a wave.

use std::sync::Arc;

use crate::link::{Version, Words};
use crate::support::{Costs, FLOAT_BITS};

/// The versions, counts and flags of a notice.
const HEADER_BITS: u64 = 64;

/// The data in a report or a bulletin.
#[derive(Debug, Clone)]
pub(crate) struct Parcel {
    pub floats: Vec<f64>,
    /// The floats that are charged for it.
    pub length: usize,
}

impl From<Vec<f64>> for Parcel {
    fn from(floats: Vec<f64>) -> Self {
        Self { length: floats.len(), floats }
    }
}

/// Which of an agent's reports one is. A complete one follows a partial one of the same sum.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tally {
    /// That of the sum, from 1.
    pub number: u32,
    pub is_complete: bool,
}

impl Tally {
    pub fn complete(number: u32) -> Self {
        Self { number, is_complete: true }
    }
}

/// The sums over some agents of a subtree.
#[derive(Debug)]
pub(crate) struct Report {
    pub(super) tally: Tally,
    pub agents: usize,
    pub sums: Parcel,
}

impl Report {
    /// That of its sum, from 1.
    pub fn number(&self) -> u32 {
        self.tally.number
    }
}

/// What is made of a sum, for every agent.
#[derive(Debug)]
pub(crate) struct Bulletin {
    pub version: Version,
    /// No agent adopts it before this round.
    pub(super) from_round: u64,
    pub contents: Parcel,
}

/// It states where its sender stands, so losing or repeating one does no harm.
#[derive(Clone)]
pub(super) struct Notice {
    /// The latest bulletin that the sender has read, and what it has to say of itself under that.
    pub read: Version,
    pub remark: Option<f64>,
    /// The latest that it has heard from the receiver.
    pub heard_version: Version,
    pub heard_tally: Tally,
    pub wants_answer: bool,
    pub report: Option<Arc<Report>>,
    pub bulletin: Option<Arc<Bulletin>>,
}

impl Notice {
    pub fn charge(&self, costs: &mut Costs) {
        let report = self.report.as_ref().map_or(0, |report| report.sums.length);
        let bulletin = self.bulletin.as_ref().map_or(0, |bulletin| bulletin.contents.length);
        let floats = (usize::from(self.remark.is_some()) + report + bulletin) as u64;
        costs.send_bits(1, floats, HEADER_BITS + FLOAT_BITS * floats);
    }

    /// Links between processes lose nothing, so they need no answers.
    pub fn write(&self, out: &mut Vec<f64>) {
        let parts = [self.remark.is_some(), self.report.is_some(), self.bulletin.is_some()];
        out.push(self.read.0.into());
        out.extend(parts.map(f64::from));
        out.extend(self.remark);
        if let Some(Report { tally, agents, sums }) = self.report.as_deref() {
            out.extend([tally.number.into(), tally.is_complete.into(), *agents as f64]);
            sums.write(out);
        }
        if let Some(Bulletin { version, from_round, contents }) = self.bulletin.as_deref() {
            out.extend([version.0.into(), *from_round as f64]);
            contents.write(out);
        }
    }

    pub fn read(words: &mut Words<'_>) -> Self {
        let read = words.version();
        let [has_remark, has_report, has_bulletin] = [(); 3].map(|()| words.count() > 0);
        let remark = has_remark.then(|| words.float());
        let report = has_report.then(|| {
            let tally = Tally { number: words.count() as u32, is_complete: words.count() > 0 };
            Arc::new(Report { tally, agents: words.count(), sums: Parcel::read(words) })
        });
        let bulletin = has_bulletin.then(|| {
            let (version, from_round) = (words.version(), words.count() as u64);
            Arc::new(Bulletin { version, from_round, contents: Parcel::read(words) })
        });
        let (heard_version, heard_tally) = Default::default();
        Self { read, remark, heard_version, heard_tally, wants_answer: false, report, bulletin }
    }
}

impl Parcel {
    fn write(&self, out: &mut Vec<f64>) {
        out.extend([self.length as f64, self.floats.len() as f64]);
        out.extend(&self.floats);
    }

    fn read(words: &mut Words<'_>) -> Self {
        let (length, count) = (words.count(), words.count());
        Self { length, floats: words.floats(count).to_vec() }
    }
}
