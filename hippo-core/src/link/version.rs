//! Which penalty a message was formed with.

use std::collections::HashMap;

use crate::linalg::Field;

/// The version of what the agents share, such as their metric. A later one replaces an earlier.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Version(pub u32);

impl Version {
    pub const NONE: Self = Self(0);
    /// Above the number of agents.
    const PROVISIONAL: u32 = 1 << 28;
    pub const FIRST: Self = Self::complete(1);

    /// One that comes from a sum over all agents, the first of which has the number 1.
    pub const fn complete(number: u32) -> Self {
        Self(Self::PROVISIONAL + number)
    }

    /// One that comes from a part of the first sum. That of the agent with the lowest `rank` is the latest.
    pub const fn provisional(rank: u32) -> Self {
        Self(Self::PROVISIONAL - rank)
    }

    /// How many sums over all agents lie behind it.
    pub fn number(self) -> u32 {
        self.0.saturating_sub(Self::PROVISIONAL)
    }
}

/// Each edge end sends and reads messages of one version.
pub(super) struct Versions {
    of_end: Vec<Version>,
    latest: Version,
    /// The ends that do not have the latest.
    behind: usize,
    /// A message of another version waits here, in case its end comes to have that.
    held: HashMap<usize, (Version, Vec<f64>)>,
}

impl Versions {
    pub fn new(ends: usize, version: Version) -> Self {
        let behind = if version == Version::NONE { ends } else { 0 };
        Self { of_end: vec![version; ends], latest: version, behind, held: HashMap::new() }
    }

    #[inline]
    pub fn at(&self, end: usize) -> Version {
        self.of_end[end]
    }

    /// Whether every end here has one version.
    #[inline]
    pub fn agree(&self) -> bool {
        self.behind == 0
    }

    /// Where a message of this `version` goes when it arrives at an `end`.
    #[inline]
    pub fn inbox<'a>(
        &'a mut self,
        end: usize,
        version: Version,
        received: &'a mut Field,
    ) -> &'a mut [f64] {
        if version == self.of_end[end] {
            return &mut received[end];
        }
        let zeros = || (version, vec![0.0; received.dimension()]);
        let (held_version, message) = self.held.entry(end).or_insert_with(zeros);
        *held_version = version;
        message
    }

    /// Gives an `end` this `version`, and the message that has waited for that.
    pub fn set(&mut self, end: usize, version: Version, received: &mut Field) {
        let old = std::mem::replace(&mut self.of_end[end], version);
        if version > self.latest {
            (self.latest, self.behind) = (version, self.of_end.len() - 1);
        } else if self.latest != Version::NONE {
            self.behind += usize::from(old == self.latest);
            self.behind -= usize::from(version == self.latest);
        }
        if let Some((_, message)) = self.held.get(&end).filter(|(held, _)| *held == version) {
            received[end].copy_from_slice(message);
        }
        if self.held.get(&end).is_some_and(|(held, _)| *held <= version) {
            self.held.remove(&end);
        }
    }
}

/// The versions of the messages that an end has last written for another process, and last read from it.
#[derive(Clone, Copy, Default)]
pub(super) struct Stream {
    pub written: Version,
    pub read: Version,
}
