//! Writing files so that nothing is lost.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

/// The version of every file format that this release writes, but for a certificate's.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// An error if stored data comes from a later release.
pub(crate) fn check_version(version: i64) -> Result<(), String> {
    check_version_up_to(version, FORMAT_VERSION)
}

/// The same for a format whose `latest` version is its own.
pub(crate) fn check_version_up_to(version: i64, latest: u32) -> Result<(), String> {
    if (1..=i64::from(latest)).contains(&version) {
        Ok(())
    } else {
        Err(format!(
            "format version {version} is unknown to this release, which reads up to version {latest}; upgrade hippo"
        ))
    }
}

pub(crate) fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |file| file.write_all(contents.as_ref()))
}

/// Writes beside `path` and renames, so that a reader sees the old file or the new, whole.
pub(crate) fn write_with(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<fs::File>) -> io::Result<()>,
) -> Result<()> {
    Staged::new(path, fill)?.commit()
}

/// A file that is on the disk under a hidden name. Files that belong together are all staged before any is committed,
/// so that a full disk leaves the old ones as they were.
pub(crate) struct Staged {
    path: PathBuf,
    partial: PathBuf,
}

impl Staged {
    pub fn new(
        path: &Path,
        fill: impl FnOnce(&mut BufWriter<fs::File>) -> io::Result<()>,
    ) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self::under(&name, path, fill)
    }

    /// Its hidden name is made from this `name`.
    pub fn under(
        name: &str,
        path: &Path,
        fill: impl FnOnce(&mut BufWriter<fs::File>) -> io::Result<()>,
    ) -> Result<Self> {
        let staged =
            Self { path: path.into(), partial: path.with_file_name(format!(".{name}.partial")) };
        let write = || {
            let mut file = BufWriter::new(fs::File::create(&staged.partial)?);
            fill(&mut file)?;
            file.into_inner()?.sync_data()
        };
        write().map_err(Error::io(path)).map(|()| staged)
    }

    pub fn of(path: &Path, contents: impl AsRef<[u8]>) -> Result<Self> {
        Self::new(path, |file| file.write_all(contents.as_ref()))
    }

    pub fn commit(self) -> Result<()> {
        fs::rename(&self.partial, &self.path).map_err(Error::io(&self.path))?;
        // The new name lasts through a power cut only once the folder is synced, which not every system allows.
        let _ =
            fs::File::open(self.partial.with_file_name(".")).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.partial);
    }
}

/// Writes as it goes, so that a large result is never in memory twice.
pub(crate) fn write_json(
    writer: &mut BufWriter<impl Write>,
    value: &impl Serialize,
) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *writer, value)?;
    writeln!(writer)?;
    writer.flush()
}

/// Parses stored JSON, after its version: a later format may not parse. `what` it should be is for the error.
pub(crate) fn from_json<T: DeserializeOwned>(path: &Path, text: &str, what: &str) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: i64,
    }
    let unreadable = |cause| Error::file(path, format_args!("this is not {what}: {cause}"));
    if let Ok(Versioned { format_version }) = serde_json::from_str(text) {
        check_version(format_version).map_err(|cause| Error::file(path, cause))?;
    }
    serde_json::from_str(text).map_err(unreadable)
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut text = fs::read_to_string(path).map_err(Error::io(path))?;
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}

/// In hexadecimal, as `sha256sum` prints it.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Whether two settings are the same, but for last digits that differ between processors.
pub(crate) fn is_same_setting(one: &toml::Value, other: &toml::Value) -> bool {
    const ROUNDING: f64 = 1e-7;
    match one.as_float().zip(other.as_float()) {
        Some((one, other)) => {
            (one - other).abs() <= ROUNDING * one.abs().max(other.abs()) || one == other
        }
        None => one == other,
    }
}
