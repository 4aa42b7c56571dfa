//! The part files of a table, as Spark, Dask, pandas and Arrow lay them out in a folder.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use walkdir::WalkDir;

use crate::error::{Error, Result};

/// What Hive's layout writes for a key that is null.
const NULL_KEY: &str = "__HIVE_DEFAULT_PARTITION__";

/// Every file under `folder` but the hidden ones, with `part-2` before `part-10`.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    if folder.join("_delta_log").exists() {
        return Err(Error::file(
            folder,
            "this is a Delta table, which keeps files of deleted rows; export it as plain Parquet",
        ));
    }
    let is_shown = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0 || !name.starts_with(['.', '_']) || name.contains('=')
    };
    let mut paths = Vec::new();
    for entry in WalkDir::new(folder).follow_links(true).into_iter().filter_entry(is_shown) {
        let entry = entry.map_err(|cause| Error::file(folder, cause))?;
        if entry.file_type().is_file() {
            require_parquet(entry.path())?;
            paths.push(entry.into_path());
        }
    }
    paths.sort_by_cached_key(|path| (natural_order(path), path.clone()));
    match paths.is_empty() {
        true => Err(Error::file(folder, "this folder has no Parquet files; give a data file")),
        false => Ok(paths),
    }
}

fn require_parquet(path: &Path) -> Result<()> {
    let mut magic = Vec::new();
    File::open(path)
        .and_then(|file| file.take(4).read_to_end(&mut magic))
        .map_err(Error::io(path))?;
    match &magic[..] {
        b"PAR1" => Ok(()),
        _ => Err(Error::file(
            path,
            "this is not Parquet, and a folder is read as the Parquet parts of one table; give one file, or move this one out",
        )),
    }
}

/// Runs of digits compare by their length first.
fn natural_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let runs = path
        .as_os_str()
        .as_encoded_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

/// The columns that folders such as `site=Oslo` stand for.
pub(super) fn keys(folder: &Path, part: &Path) -> Vec<(String, Option<String>)> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let folders =
        part.parent().and_then(|parent| parent.strip_prefix(folder).ok()).into_iter().flatten();
    let key = |name: &std::ffi::OsStr| {
        let (key, value) = name.to_str()?.split_once('=')?;
        Some((decode(key), (value != NULL_KEY).then(|| decode(value))))
    };
    folders.filter_map(key).collect()
}
