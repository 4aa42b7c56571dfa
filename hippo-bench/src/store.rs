//! Writing files so that nothing is lost.

use std::fs;
use std::io::Write;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// The version of every file format that this release writes.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// An error if stored data comes from a later release.
pub(crate) fn check_version(version: i64) -> Result<(), String> {
    if (1..=i64::from(FORMAT_VERSION)).contains(&version) {
        Ok(())
    } else {
        Err(format!(
            "format version {version} is unknown to this release, which reads up to version {FORMAT_VERSION}; upgrade hippo"
        ))
    }
}

/// Writes beside `path` and renames, so that a reader sees the old file or the new, whole.
pub(crate) fn write_atomically(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let partial = path.with_file_name(format!(".{name}.partial"));
    let write = || {
        let mut file = fs::File::create(&partial)?;
        file.write_all(contents.as_ref())?;
        file.sync_data()?;
        fs::rename(&partial, path)
    };
    write().map_err(Error::io(path))
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value).map_err(Error::encoding)? + "\n")
}

/// Parses stored JSON, after its version: a later format may not parse. `what` it should be is for the error.
pub(crate) fn from_json<T: DeserializeOwned>(path: &Path, text: &str, what: &str) -> Result<T> {
    let unreadable = |cause| Error::file(path, format_args!("this is not {what}: {cause}"));
    let json: serde_json::Value = serde_json::from_str(text).map_err(unreadable)?;
    if let Some(version) = json["format_version"].as_i64() {
        check_version(version).map_err(|cause| Error::file(path, cause))?;
    }
    serde_json::from_value(json).map_err(unreadable)
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let text = fs::read_to_string(path).map_err(Error::io(path))?;
    Ok(text.trim_start_matches('\u{feff}').into())
}

/// In hexadecimal, as `sha256sum` prints it.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
