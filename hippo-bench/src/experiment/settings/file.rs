//! Settings in TOML, with errors that point at their line.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::{Arg, Args, Command};
use hippo_data::{Input, NamedSet};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::{AGENT_PLACEHOLDER, DataSource, GraphSource, Settings, Text};
use crate::error::{Error, Result};
use crate::store::{self, FORMAT_VERSION};
use crate::text::wording::Interface;

const VERSION_KEY: &str = "format-version";
/// The memory for reading a file of settings. One that needs more is data, given in the wrong place.
const LARGEST_FILE: u64 = 64 << 20;

/// Each flag's name and help.
pub(crate) static FLAGS: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
    let command = Settings::augment_args(Command::new("hippo"));
    let describe = |flag: &Arg| Some((flag.get_long()?.into(), flag.get_help()?.to_string()));
    command.get_arguments().filter_map(describe).collect()
});

/// The settings that a program's objects make, by the key and the text that stand for each.
pub(crate) type Objects = HashMap<(String, String), Settings>;

/// A table of settings with its origin.
pub(crate) struct Document {
    origin: Origin,
    folder: PathBuf,
    objects: Objects,
}

enum Origin {
    Text {
        path: PathBuf,
        text: String,
    },
    #[cfg(feature = "python")]
    Program(Table),
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let text = Input::open_within(path, LARGEST_FILE)?.into_text()?;
        Ok(Self {
            origin: Origin::Text { path: path.into(), text },
            folder: path.parent().unwrap_or(Path::new("")).into(),
            objects: Objects::new(),
        })
    }

    pub fn inline(text: &str) -> Self {
        let origin = Origin::Text { path: "the TOML text".into(), text: text.into() };
        Self { origin, folder: PathBuf::new(), objects: Objects::new() }
    }

    #[cfg(feature = "python")]
    pub fn of_program(table: Table, objects: Objects) -> Self {
        Self { origin: Origin::Program(table), folder: PathBuf::new(), objects }
    }

    /// The top-level entries, without the format version, which is checked here.
    pub fn entries(&self) -> Result<Table> {
        let mut table: Table = match &self.origin {
            Origin::Text { path, text } => {
                text.parse().map_err(|cause| syntax_error(path, text, &cause))?
            }
            #[cfg(feature = "python")]
            Origin::Program(table) => table.clone(),
        };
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
        let mut supplied = Settings::default();
        for (key, value) in table {
            if let Some(object) = self.object(key, value) {
                supplied = supplied.overridden_by(object);
                continue;
            }
            let place = [place, &[key]].concat();
            if checked.insert(self.check_entry(&place, value, also)?, value.clone()).is_some() {
                return Err(self.error_at(&place, format_args!("{key} is set twice")));
            }
        }
        let mut settings: Settings = checked.try_into().map_err(Error::encoding)?;
        settings.locate_files(&self.folder);
        Ok(settings.overridden_by(&supplied))
    }

    /// A command's own options, from the `table` of them.
    pub fn options<T: DeserializeOwned>(&self, table: Table) -> Result<T> {
        for (key, value) in &table {
            let alone = Table::from_iter([(key.clone(), value.clone())]).try_into::<T>();
            alone.map_err(|cause| self.bad_value(&[key], &cause))?;
        }
        table.try_into().map_err(Error::encoding)
    }

    fn object(&self, key: &str, value: &Value) -> Option<&Settings> {
        self.objects.get(&(key.into(), value.as_str()?.into()))
    }

    /// Checks the setting named by the last key of `place`, and returns that key's usual spelling.
    pub fn check_entry(&self, place: &[&str], value: &Value, also: &[&str]) -> Result<String> {
        let written = place.last().copied().unwrap_or_default();
        let key = written.replace('_', "-");
        let keys = || FLAGS.iter().map(|(key, _)| key.as_str());
        if !keys().any(|known| known == key) {
            return Err(self.unknown_key(place, keys().chain(also.iter().copied())));
        }
        let alone = Table::from_iter([(key.clone(), value.clone())]).try_into::<Settings>();
        alone.map_err(|cause| self.bad_value(place, &cause))?;
        Ok(key)
    }

    /// The last key of `place` is none of the `valid` ones.
    pub fn unknown_key<'a>(&self, place: &[&str], valid: impl Iterator<Item = &'a str>) -> Error {
        let key = place.last().copied().unwrap_or_default();
        let lower = key.to_lowercase();
        let closeness = |other: &str| {
            strsim::jaro_winkler(&lower, other)
                + strsim::normalized_damerau_levenshtein(&lower, other)
        };
        let nearest =
            valid.max_by(|a, b| closeness(a).total_cmp(&closeness(b))).unwrap_or_default();
        let nearest = self.interface().key(nearest);
        self.mistyped(place, format_args!("unknown key {key:?}; did you mean {nearest:?}?"))
    }

    /// The value at `place` cannot be read.
    pub fn bad_value(&self, place: &[&str], cause: &toml::de::Error) -> Error {
        let message = cause.message().trim();
        // serde names the Rust type.
        let plain = match message.rsplit_once(", expected ") {
            Some((found, "f64")) => format!("{found}, expected a number"),
            Some((found, "u32" | "u64" | "usize")) => format!("{found}, expected a whole number"),
            _ => message.into(),
        };
        let cause = format_args!("{}: {plain}", place.last().copied().unwrap_or_default());
        match message.starts_with("invalid type") || message.starts_with("expected a name") {
            true => self.mistyped(place, cause),
            false => self.error_at(place, cause),
        }
    }

    fn mistyped(&self, place: &[&str], cause: impl Display) -> Error {
        match self.error_at(place, cause) {
            Error::Conflict(cause) => Error::Mistyped(cause),
            in_a_file => in_a_file,
        }
    }

    fn interface(&self) -> Interface {
        match self.origin {
            Origin::Text { .. } => Interface::File,
            #[cfg(feature = "python")]
            Origin::Program(_) => Interface::Python,
        }
    }

    /// An error on the line of the key that `place` leads to. Array entries are named by index.
    pub fn error_at(&self, place: &[&str], cause: impl Display) -> Error {
        match &self.origin {
            Origin::Text { path, text } => Error::File {
                path: path.clone(),
                line: line_of(text, place),
                cause: Interface::File.word(cause),
            },
            #[cfg(feature = "python")]
            Origin::Program(_) => Error::conflict(cause),
        }
    }
}

/// TOML's own report would repeat the whole line, however long.
fn syntax_error(path: &Path, text: &str, cause: &toml::de::Error) -> Error {
    const SHOWN: usize = 60;
    let start = cause.span().map(|span| text.floor_char_boundary(span.start));
    let line = start.map(|start| text[..start].matches('\n').count());
    let shown = line
        .and_then(|line| text.lines().nth(line))
        .map(|line| format!(", in {:?}", String::from_iter(line.trim().chars().take(SHOWN))));
    Error::File {
        path: path.into(),
        line: line.map(|line| line + 1),
        cause: format!(
            "this is not valid TOML: {}{}",
            cause.message().trim(),
            shown.unwrap_or_default()
        ),
    }
}

fn line_of(text: &str, place: &[&str]) -> Option<usize> {
    let root = toml::de::DeTable::parse(text).ok()?;
    let (first, rest) = place.split_first()?;
    let mut value = root.get_ref().get(*first)?;
    for step in rest {
        value = value
            .get_ref()
            .get(*step)
            .or_else(|| value.get_ref().get(step.parse::<usize>().ok()?))?;
    }
    Some(text.get(..value.span().start)?.matches('\n').count() + 1)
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

    /// A file's settings as these override them, and a warning if it has none.
    pub(crate) fn over_file(&self, path: &Path) -> Result<(Self, Option<String>)> {
        let file = Self::from_file(path)?;
        let warning = (file == Self::default()).then(|| {
            format!(
                "{} sets nothing, so the other settings and the defaults decide",
                path.display()
            )
        });
        Ok((file.overridden_by(self), warning))
    }

    /// An `error` about a setting that the file at `path` gives, and these do not, at its line and in its words.
    pub(crate) fn blame_file(&self, path: &Path, error: Error) -> Error {
        let locate = || {
            let Error::Setting { key, cause } = &error else { return None };
            let document = Document::read(path).ok()?;
            let entries = document.entries().ok()?;
            let written = entries.keys().find(|written| Interface::File.key(written) == *key)?;
            let is_overridden = self.to_table().ok()?.contains_key(*key);
            (!is_overridden)
                .then(|| document.error_at(&[written], format_args!("{written}: {cause}")))
        };
        locate().unwrap_or(error)
    }

    /// The settings as TOML, with the format version.
    pub fn to_toml(&self) -> Result<String> {
        Ok(format!("{VERSION_KEY} = {FORMAT_VERSION}\n{}", self.to_table()?))
    }

    pub fn from_document(document: &Document) -> Result<Self> {
        document.settings(&[], &document.entries()?, &[])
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
        if let Some(Text(DataSource::File(path))) = &mut self.data.test {
            locate(path);
        }
        if let Some(Text(GraphSource::File(path))) = &mut self.network.graph {
            locate(path);
        }
    }
}
