//! What can be wrong with a file or a description.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::topology::Topology;

/// The result of reading or generating.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input, with its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read.
    #[error("cannot read {}: {source}", .path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// One line of a file is wrong.
    #[error("{}, line {line}: {cause}", .path.display())]
    Line {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong, and how to fix it.
        cause: String,
    },
    /// A file as a whole cannot be used.
    #[error("{}: {cause}", .path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong, and how to fix it.
        cause: String,
    },
    /// A description, such as `er:0.2`, cannot be parsed.
    #[error("expected {expected}, but got {found:?}")]
    Syntax {
        /// What may stand there.
        expected: String,
        /// What does.
        found: String,
    },
    /// No draw from a random family of graphs was connected.
    #[error("{family} on {agents} agents was not connected in {draws} draws; use {mend}")]
    NeverConnected {
        /// The family.
        family: Topology,
        /// The number of agents.
        agents: usize,
        /// The number of draws.
        draws: usize,
        /// A denser family.
        mend: String,
    },
    /// A named data set is not in the cache, and cannot be fetched.
    #[error("cannot download {name}: {cause}; fetch {url} another way and save it as {}", .path.display())]
    Download {
        /// The data set.
        name: &'static str,
        /// Its address.
        url: String,
        /// Its place in the cache.
        path: PathBuf,
        /// What went wrong.
        cause: String,
    },
    /// The system names no folder for caches.
    #[error("there is no cache folder; set HIPPO_CACHE_DIR")]
    NoCacheFolder,
    /// The values were read, but are out of range.
    #[error(transparent)]
    Core(#[from] hippo_core::Error),
}

impl Error {
    pub(crate) fn syntax(expected: impl Display, found: &str) -> Self {
        Self::Syntax { expected: expected.to_string(), found: found.into() }
    }

    pub(crate) fn out_of_range(name: &'static str, value: impl Display, allowed: &str) -> Self {
        hippo_core::Error::out_of_range(name, value, allowed).into()
    }

    pub(crate) fn io(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |source| Self::Io { path: path.into(), source }
    }

    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }

    /// The same place in a file, with another account of what is wrong there.
    pub(crate) fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        if let Self::Line { cause, .. } | Self::File { cause, .. } = &mut self {
            *cause = reword(cause);
        }
        self
    }

    pub(crate) fn line(path: &Path, line: usize, cause: impl Display) -> Self {
        Self::Line { path: path.into(), line, cause: cause.to_string() }
    }
}

/// The number after the colon in a description such as `er:0.2`.
pub(crate) fn parameter<T: FromStr>(text: &str, expected: &str) -> Result<T> {
    text.trim().parse().map_err(|_| Error::syntax(expected, text))
}
