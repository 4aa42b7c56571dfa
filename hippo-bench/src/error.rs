//! Bad input, in the user's terms.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::text::number::size;

/// The result of a command.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command could not do its job. The `hippo` binary exits with status 2 on any of these.
///
/// A message names a setting in angle quotes, such as `‹mu_z›`. The command and Python put that in their own words.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// One setting has an unusable value.
    #[error("‹{}›: {cause}", .key.replace('-', "_"))]
    Setting {
        /// The flag or TOML key.
        key: &'static str,
        /// What is wrong, and how to fix it.
        cause: String,
    },
    /// The settings are each valid, but cannot be used together.
    #[error("{0}")]
    Conflict(String),
    /// A program gave an unknown setting, or a value of the wrong type.
    #[doc(hidden)]
    #[error("{0}")]
    Mistyped(String),
    /// What a file or a folder holds cannot be used.
    #[error("{}{}: {cause}", .path.display(), .line.map(|line| format!(", line {line}")).unwrap_or_default())]
    File {
        /// The file or folder.
        path: PathBuf,
        /// The line, counted from 1, if one is at fault.
        line: Option<usize>,
        /// What is wrong, and how to fix it.
        cause: String,
    },
    /// The work would not fit in memory.
    #[error("{what} needs about {} of memory, but {} is available; {mend}", size(*.needed), size(*.available))]
    Memory {
        /// What would be allocated.
        what: String,
        /// Its bytes, estimated.
        needed: f64,
        /// The bytes that this process may still take.
        available: f64,
        /// What to do.
        mend: String,
    },
    /// One variant of a study cannot be set up.
    #[error("{label:?}: {source}")]
    Variant {
        /// Its label.
        label: String,
        /// Why not.
        source: Box<Error>,
    },
    /// A process of a run on MPI has failed.
    #[error("{}{cause}", .rank.map(|rank| format!("rank {rank}: ")).unwrap_or_default())]
    Cluster {
        /// The first rank that failed, unless all did.
        rank: Option<usize>,
        /// That rank's error.
        cause: String,
    },
    /// Settings, results or a figure cannot be put in their file's format.
    #[error("cannot encode the output: {0}")]
    Encoding(String),
    /// A file or folder cannot be read or written.
    #[error("{}: {source}", .path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// Data or a graph cannot be read or generated.
    #[error(transparent)]
    Data(#[from] hippo_data::Error),
    /// The instance or the method is ill-formed.
    #[error(transparent)]
    Core(#[from] hippo_core::Error),
    /// A table cannot be built, read or written.
    #[error("a table of results: {0}")]
    Table(#[from] polars::error::PolarsError),
}

impl Error {
    pub(crate) fn setting(key: &'static str, cause: impl Display) -> Self {
        Self::Setting { key, cause: cause.to_string() }
    }

    pub(crate) fn conflict(cause: impl Display) -> Self {
        Self::Conflict(cause.to_string())
    }

    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.into(), line: None, cause: cause.to_string() }
    }

    pub(crate) fn encoding(cause: impl Display) -> Self {
        Self::Encoding(cause.to_string())
    }

    pub(crate) fn in_variant(self, label: &str) -> Self {
        if label.is_empty() {
            self
        } else {
            Self::Variant { label: label.into(), source: Box::new(self) }
        }
    }

    pub(crate) fn is_memory(&self) -> bool {
        match self {
            Self::Variant { source, .. } => source.is_memory(),
            other => matches!(other, Self::Memory { .. }),
        }
    }

    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        |source| Self::Io { path: path.into(), source }
    }
}

/// Names the setting that an error came from.
pub(crate) trait InSetting<T> {
    fn in_setting(self, key: &'static str) -> Result<T>;
}

impl<T, E: Display> InSetting<T> for Result<T, E> {
    fn in_setting(self, key: &'static str) -> Result<T> {
        self.map_err(|cause| Error::setting(key, cause))
    }
}
