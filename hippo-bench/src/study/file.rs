//! Reads a study file, with errors that point at their line.

use std::collections::HashSet;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::{Choice, Dimension, Grid, Layout, Study, Variant, first_seeds};
use crate::error::{Error, Result};
use crate::experiment::settings::{Document, Settings};
use crate::text::number::digits;

const STUDY_KEYS: [&str; 10] = [
    "title",
    "description",
    "seeds",
    "predict",
    "grid",
    "tune",
    "variant",
    "report",
    "figure",
    "ordering",
];
const VARIANT_KEYS: [&str; 5] = ["label", "seeds", "predict", "grid", "tune"];
const DEFAULT_SEEDS: usize = 10;

/// A table of the file, whose entries are taken out as they are understood.
struct Section<'a> {
    document: &'a Document,
    place: Vec<String>,
    table: Table,
}

pub(super) fn read(document: &Document) -> Result<Study> {
    let mut top = Section { document, place: Vec::new(), table: document.entries()? };
    let layout = Layout {
        title: top.take("title")?,
        description: top.take("description")?,
        report: top.section("report")?.map(Section::parse).transpose()?.unwrap_or_default(),
        figures: top.each("figure", Section::parse)?,
        orderings: top.each("ordering", Section::parse)?,
    };
    let grid = top.grid("grid")?.unwrap_or_default();
    let mut study = Study {
        seeds: top.seeds()?,
        predict: top.take("predict")?.unwrap_or(1),
        tune: top.grid("tune")?.unwrap_or_default(),
        variants: top.each("variant", Section::variant)?,
        shared: top.settings(&STUDY_KEYS)?,
        grid,
        layout,
    };
    if study.variants.is_empty() && !study.grid.is_empty() {
        study.variants.push(Variant::default());
    } else {
        study.variants.resize(study.variants.len().max(1), Variant::default());
        for variant in study.variants.iter_mut().filter(|variant| variant.label.is_empty()) {
            variant.label = study.shared.overridden_by(&variant.settings).method_label();
        }
    }
    let grids = || study.grid.iter().chain(study.variants.iter().flat_map(|own| &own.grid));
    let has_key = |key: &str| grids().any(|dimension| dimension.key == key);
    study.layout.check(has_key, |place, cause| document.error_at(place, cause))?;
    Ok(study)
}

impl Section<'_> {
    fn path<'b>(&'b self, keys: &[&'b str]) -> Vec<&'b str> {
        self.place.iter().map(String::as_str).chain(keys.iter().copied()).collect()
    }

    fn error(&self, key: &str, cause: impl std::fmt::Display) -> Error {
        self.document.error_at(&self.path(&[key]), format_args!("{key}: {cause}"))
    }

    fn inner(&self, keys: &[&str], table: Table) -> Self {
        let place = self.path(keys).into_iter().map(String::from).collect();
        Self { document: self.document, place, table }
    }

    fn take<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>> {
        let value = self.table.remove(key).map(Value::try_into).transpose();
        value.map_err(|cause| self.document.bad_value(&self.path(&[key]), &cause))
    }

    fn section(&mut self, key: &str) -> Result<Option<Self>> {
        Ok(self.take(key)?.map(|table| self.inner(&[key], table)))
    }

    /// Reads each table of the array `[[key]]`.
    fn each<T>(&mut self, key: &str, read: fn(Self) -> Result<T>) -> Result<Vec<T>> {
        if self.table.get(key).is_some_and(|value| !value.is_array()) {
            return Err(self.error(key, format_args!("write each one as a [[{key}]] table")));
        }
        let tables: Vec<Table> = self.take(key)?.unwrap_or_default();
        let read = |(index, table): (usize, _)| read(self.inner(&[key, &index.to_string()], table));
        tables.into_iter().enumerate().map(read).collect()
    }

    /// The table as a `T`, whose fields are its valid keys.
    fn parse<T: Default + Serialize + DeserializeOwned>(self) -> Result<T> {
        let fields = serde_json::to_value(T::default()).map_err(Error::encoding)?;
        let mut checked = Table::new();
        for (written, value) in &self.table {
            let key = written.replace('_', "-");
            if fields.get(&key).is_none() {
                let valid = fields.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
                return Err(self.document.unknown_key(&self.path(&[written]), valid));
            }
            if checked.insert(key, value.clone()).is_some() {
                return Err(self.error(written, "is set twice"));
            }
            let so_far = checked.clone().try_into::<T>();
            so_far.map_err(|cause| self.document.bad_value(&self.path(&[written]), &cause))?;
        }
        checked.try_into().map_err(Error::encoding)
    }

    /// What is left of the table, as settings.
    fn settings(&self, also: &[&str]) -> Result<Settings> {
        if let Some(key) = self.table.keys().find(|key| key.starts_with("seed")) {
            let remedy = "did you mean \"seeds\"? Write seeds = 10, or seeds = [3, 7], at the top";
            return Err(self.error(key, format_args!("this key is not allowed here; {remedy}")));
        }
        self.document.settings(&self.path(&[]), &self.table, also)
    }

    fn seeds(&mut self) -> Result<Vec<u64>> {
        if !self.table.get("seeds").is_some_and(Value::is_array) {
            let count = self.take("seeds")?.unwrap_or(DEFAULT_SEEDS);
            return first_seeds(count).map_err(|cause| self.error("seeds", cause));
        }
        let seeds: Vec<u64> = self.take("seeds")?.unwrap_or_default();
        if seeds.is_empty() || HashSet::<&u64>::from_iter(&seeds).len() < seeds.len() {
            return Err(self.error("seeds", "list at least one seed, and each only once"));
        }
        Ok(seeds)
    }

    fn variant(mut self) -> Result<Variant> {
        let seeds = self.take("seeds")?;
        if seeds == Some(0) {
            return Err(self.error("seeds", "a variant needs at least 1"));
        }
        Ok(Variant {
            label: self.take("label")?.unwrap_or_default(),
            seeds,
            predict: self.take("predict")?,
            grid: self.grid("grid")?.unwrap_or_default(),
            tune: self.grid("tune")?,
            settings: self.settings(&VARIANT_KEYS)?,
        })
    }

    fn grid(&mut self, key: &str) -> Result<Option<Grid>> {
        let Some(grid) = self.section(key)? else { return Ok(None) };
        let dimensions = grid.table.iter().map(|(key, values)| grid.dimension(key, values));
        dimensions.collect::<Result<_>>().map(Some)
    }

    fn dimension(&self, written: &str, values: &Value) -> Result<Dimension> {
        let values = values.as_array().filter(|values| !values.is_empty()).ok_or_else(|| {
            let remedy = "a setting with one value goes above the first [table]";
            self.error(written, format_args!("list its values, as in [1, 2]; {remedy}"))
        })?;
        let mut choices = Vec::new();
        let mut seen = HashSet::new();
        for value in values {
            let alone = Table::from_iter([(written.to_owned(), value.clone())]);
            let settings = self.inner(&[], alone).settings(&[])?;
            let text = text_of(value);
            if !seen.insert(text.clone()) {
                return Err(self.error(written, format_args!("{text} is listed twice")));
            }
            choices.push(Choice { text, settings });
        }
        Ok(Dimension { key: written.replace('_', "-"), choices })
    }
}

fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => digits(*number, 15),
        Value::Array(values) => Vec::from_iter(values.iter().map(text_of)).join(","),
        other => other.to_string(),
    }
}
