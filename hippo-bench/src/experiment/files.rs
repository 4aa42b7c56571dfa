//! Reads one data file, folder or named data set.

use std::path::Path;

use hippo_data::{Cache, DataReader, DataSet, Input, NamedSet, Precedent, Targets};

use super::settings::{DataSettings, DataSource, Settings};
use super::{memory, parquet};
use crate::error::{Error, Result};

pub(super) fn reader(settings: &Settings) -> Result<DataReader> {
    let mut reader = settings.data.reader()?;
    reader.partition_column = settings.network.partition_column().map(String::from);
    reader.targets = match (settings.objective.loss().0.targets(), &settings.data.positive_class) {
        (Targets::TwoClasses, Some(label)) => Targets::PositiveClass(label.to_string()),
        (_, Some(_)) => return Err(Error::setting("positive-class", "needs ‹loss = logistic›")),
        (targets, None) => targets,
    };
    Ok(reader)
}

/// Rows that are read as those of a `precedent` were. The `settings` give the format, and `key` names their `source`.
pub(super) fn read_after(
    precedent: Precedent,
    (key, source): (&'static str, &DataSource),
    settings: &DataSettings,
) -> Result<DataSet> {
    let mut reader = settings.reader()?;
    (reader.target, reader.weight) = (None, None);
    reader.drop_missing &= precedent.reads_targets;
    reader.precedent = Some(precedent);
    match source {
        DataSource::File(path) => read(key, path, reader),
        DataSource::Memory(rows) => rows.object.read(&rows.name, reader),
        DataSource::Synthetic(_) => Err(Error::setting(
            key,
            "synthetic rows have a model of their own; give a file, or use ‹holdout›",
        )),
    }
}

/// The `path` of the setting `key`. A file wins over a data set of the same name.
pub(super) fn read(key: &'static str, path: &Path, mut reader: DataReader) -> Result<DataSet> {
    let Some(set) = path.to_str().and_then(NamedSet::find).filter(|_| !path.is_file()) else {
        return if path.try_exists().unwrap_or(true) {
            read_file(path, &reader)
        } else {
            Err(absent(key, path))
        };
    };
    let cached = Cache::from_environment()?.fetch(set, memory::available())?;
    reader.features.get_or_insert(set.features());
    let mut data = read_file(&cached, &reader)?;
    data.notes.insert(0, format!("took the data set {} from {}", set.name(), cached.display()));
    Ok(data)
}

pub(super) fn read_file(path: &Path, reader: &DataReader) -> Result<DataSet> {
    if path.is_dir() {
        let (table, note) = parquet::read_folder(path)?;
        let mut data = reader.read_table(&table)?;
        data.notes.push(note);
        return Ok(data);
    }
    let input = Input::open_within(path, memory::available())?;
    Ok(if reader.takes_as_parquet(&input) {
        reader.read_table(&parquet::read(&input)?)?
    } else {
        reader.read_input(input)?
    })
}

/// What to do if `name` is one such as `<data>`, which saved settings have in the place of a program's object.
pub(super) fn remedy_for_object(name: &str) -> Option<&'static str> {
    (name.starts_with('<') && name.ends_with('>'))
        .then_some("it stands for an object that was not saved, so give that again")
}

fn absent(key: &'static str, path: &Path) -> Error {
    let shown = path.display().to_string();
    let remedy = if let Some(remedy) = remedy_for_object(&shown) {
        remedy.into()
    } else if shown.contains("://") {
        "download it first, and give its path".into()
    } else if let Some(set) = NamedSet::nearest(&shown).filter(|_| path.components().count() == 1) {
        format!("did you mean the data set {}?", set.name())
    } else {
        "give a LIBSVM, CSV, JSON or Parquet file, a name such as space_ga_scale or a9a, or synthetic:rows=N,features=D".into()
    };
    Error::setting(key, format_args!("there is no file or data set {shown}; {remedy}"))
}
