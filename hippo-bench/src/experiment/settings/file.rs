//! Settings in TOML, with errors that point at their line.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::{Args, Command};
use hippo_data::{Input, NamedSet};
use toml::{Table, Value};

use super::{AGENT_PLACEHOLDER, DataSource, GraphSource, Settings, Text};
use crate::error::{Error, Result};
use crate::store::{self, FORMAT_VERSION};

const VERSION_KEY: &str = "format-version";
/// The memory for reading a file of settings. One that needs more is data, given in the wrong place.
const LARGEST_FILE: u64 = 64 << 20;

/// A TOML text with its origin.
pub(crate) struct Document {
    path: PathBuf,
    folder: PathBuf,
    text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new("")).into();
        Ok(Self {
            path: path.into(),
            folder,
            text: Input::open_within(path, LARGEST_FILE)?.into_text()?,
        })
    }

    pub fn inline(text: &str) -> Self {
        Self { path: "the TOML text".into(), folder: PathBuf::new(), text: text.into() }
    }

    /// The top-level entries, without the format version, which is checked here.
    pub fn entries(&self) -> Result<Table> {
        let mut table: Table = self.text.parse().map_err(|cause| self.syntax_error(&cause))?;
        if let Some((key, version)) =
            table.remove_entry(VERSION_KEY).or_else(|| table.remove_entry("format_version"))
        {
            store::check_version(version.as_integer().unwrap_or(0))
                .map_err(|cause| self.error_at(&[&key], cause))?;
        }
        Ok(table)
    }

    /// The settings in `table`, which sits at `place`. `also` are other keys that are valid there.
    pub fn settings(&self, place: &[&str], table: &Table, also: &[&str]) -> Result<Settings> {
        let mut checked = Table::new();
        for (key, value) in table {
            let place = [place, &[key]].concat();
            if checked.insert(self.check_entry(&place, value, also)?, value.clone()).is_some() {
                return Err(self.error_at(&place, format_args!("{key} is set twice")));
            }
        }
        let mut settings: Settings = checked.try_into().map_err(Error::encoding)?;
        settings.locate_files(&self.folder);
        Ok(settings)
    }

    /// Checks the setting named by the last key of `place`, and returns that key's usual spelling.
    pub fn check_entry(&self, place: &[&str], value: &Value, also: &[&str]) -> Result<String> {
        let written = place.last().copied().unwrap_or_default();
        let key = written.replace('_', "-");
        let keys = Settings::keys();
        if !keys.contains(&key) {
            let valid = keys.iter().map(String::as_str).chain(also.iter().copied());
            return Err(self.error_at(place, unknown_key(written, valid)));
        }
        let alone = Table::from_iter([(key.clone(), value.clone())]).try_into::<Settings>();
        alone.map_err(|cause| {
            self.error_at(place, format_args!("{written}: {}", cause.message().trim()))
        })?;
        Ok(key)
    }

    /// An error on the line of the key that `place` leads to. Array entries are named by index.
    pub fn error_at(&self, place: &[&str], cause: impl Display) -> Error {
        Error::File { path: self.path.clone(), line: self.line_of(place), cause: cause.to_string() }
    }

    /// TOML's own report would repeat the whole line, however long.
    fn syntax_error(&self, cause: &toml::de::Error) -> Error {
        const SHOWN: usize = 60;
        let start = cause.span().map(|span| self.text.floor_char_boundary(span.start));
        let line = start.map(|start| self.text[..start].matches('\n').count());
        let shown = line
            .and_then(|line| self.text.lines().nth(line))
            .map(|line| format!(", in {:?}", String::from_iter(line.trim().chars().take(SHOWN))));
        Error::File {
            path: self.path.clone(),
            line: line.map(|line| line + 1),
            cause: format!(
                "this is not valid TOML: {}{}",
                cause.message().trim(),
                shown.unwrap_or_default()
            ),
        }
    }

    fn line_of(&self, place: &[&str]) -> Option<usize> {
        let root = toml::de::DeTable::parse(&self.text).ok()?;
        let (first, rest) = place.split_first()?;
        let mut value = root.get_ref().get(*first)?;
        for step in rest {
            value = value
                .get_ref()
                .get(*step)
                .or_else(|| value.get_ref().get(step.parse::<usize>().ok()?))?;
        }
        Some(self.text.get(..value.span().start)?.matches('\n').count() + 1)
    }
}

pub(crate) fn unknown_key<'a>(key: &str, valid: impl Iterator<Item = &'a str>) -> String {
    let lower = key.to_lowercase();
    let closeness = |other: &str| {
        strsim::jaro_winkler(&lower, other) + strsim::normalized_damerau_levenshtein(&lower, other)
    };
    let nearest = valid.max_by(|a, b| closeness(a).total_cmp(&closeness(b))).unwrap_or_default();
    format!("unknown key {key:?}; did you mean {nearest:?}?")
}

impl Settings {
    /// Settings from TOML text. Keys are the flags' names, with `-` or `_`.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_document(&Document::inline(text))
    }

    /// Settings from a TOML file. Its relative paths start at its own folder.
    pub fn from_file(path: &Path) -> Result<Self> {
        Self::from_document(&Document::read(path)?)
    }

    /// The settings as TOML, with the format version.
    pub fn to_toml(&self) -> Result<String> {
        Ok(format!("{VERSION_KEY} = {FORMAT_VERSION}\n{}", self.to_table()?))
    }

    fn from_document(document: &Document) -> Result<Self> {
        document.settings(&[], &document.entries()?, &[])
    }

    fn keys() -> Vec<String> {
        Self::augment_args(Command::new("hippo"))
            .get_arguments()
            .filter_map(|flag| flag.get_long().map(String::from))
            .collect()
    }

    /// Makes the path of each existing file absolute, trying `folder` before the working folder.
    pub(crate) fn locate_files(&mut self, folder: &Path) {
        let locate = |path: &mut PathBuf| {
            // A data set wins over a folder of the same name.
            let may_be_folder =
                path.to_str().is_none_or(|name| !name.is_empty() && NamedSet::find(name).is_none());
            let found = [folder.join(&path), path.clone()]
                .into_iter()
                .find(|candidate| candidate.is_file() || (may_be_folder && candidate.is_dir()));
            if let Some(absolute) = found.and_then(|found| found.canonicalize().ok()) {
                *path = absolute;
            }
        };
        if let Some(Text(DataSource::File(path))) = &mut self.data.data {
            locate(path);
            if path.to_string_lossy().contains(AGENT_PLACEHOLDER) {
                *path = std::path::absolute(folder.join(&path)).unwrap_or_else(|_| path.clone());
            }
        }
        if let Some(Text(GraphSource::File(path))) = &mut self.network.graph {
            locate(path);
        }
    }
}
