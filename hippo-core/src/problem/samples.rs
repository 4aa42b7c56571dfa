//! Rows of data, and an agent's share of them.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::row::Row;
use crate::support::{Error, Result, same_size};

/// Rows `(a, b)` of features and a target, each with a weight `ω`. Only non-zero features are stored.
#[derive(Debug, Clone, PartialEq)]
pub struct Samples {
    first_entry: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    targets: Vec<f64>,
    /// Empty if all are 1.
    weights: Vec<f64>,
    features: usize,
}

impl Samples {
    /// The most features that a data set may have.
    pub const MAX_FEATURES: usize = 100_000_000;

    /// No rows yet. The number of features grows with the rows that are pushed.
    pub fn new(features: usize) -> Self {
        Self {
            first_entry: vec![0],
            columns: Vec::new(),
            values: Vec::new(),
            targets: Vec::new(),
            weights: Vec::new(),
            features,
        }
    }

    /// Samples from full rows of equal length.
    pub fn from_dense(rows: &[impl AsRef<[f64]>], targets: &[f64]) -> Result<Self> {
        same_size("targets", rows.len(), targets.len())?;
        let mut samples = Self::new(rows.first().map_or(0, |row| row.as_ref().len()));
        for (row, &target) in rows.iter().zip(targets) {
            samples.push_dense(row.as_ref(), target)?;
        }
        Ok(samples)
    }

    /// Not generic, so that it is optimised here whatever the caller's profile.
    fn push_dense(&mut self, row: &[f64], target: f64) -> Result<()> {
        same_size("features in each row", self.features, row.len())?;
        self.push(row.iter().copied().enumerate(), target)
    }

    /// Appends a row of `(column, value)` entries, with columns from 0 and ascending.
    /// Its weight is 1. After an error the samples are as they were.
    pub fn push(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
        target: f64,
    ) -> Result<()> {
        self.push_weighted(entries, target, 1.0)
    }

    /// The same, with any weight.
    #[doc(hidden)]
    pub fn push_weighted(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
        target: f64,
        weight: f64,
    ) -> Result<()> {
        let start = self.columns.len();
        match check_weight(weight).and_then(|()| self.push_entries(entries, target)) {
            Ok(features) => {
                self.features = self.features.max(features);
                self.end_row(target, weight);
                Ok(())
            }
            Err(cause) => {
                self.columns.truncate(start);
                self.values.truncate(start);
                Err(Error::BadRow { row: self.rows() + 1, cause })
            }
        }
    }

    fn end_row(&mut self, target: f64, weight: f64) {
        if weight != 1.0 || !self.weights.is_empty() {
            self.weights.resize(self.rows(), 1.0);
            self.weights.push(weight);
        }
        self.first_entry.push(self.columns.len());
        self.targets.push(target);
    }

    /// The same rows, each with its loss multiplied by its weight. A whole weight counts a row that many times,
    /// and a weight of 0 leaves it out.
    pub fn with_weights(self, mut weights: Vec<f64>) -> Result<Self> {
        same_size("weights, one per row", self.rows(), weights.len())?;
        for (row, &weight) in (1..).zip(&weights) {
            check_weight(weight).map_err(|cause| Error::BadRow { row, cause })?;
        }
        if weights.iter().all(|&weight| weight == 1.0) {
            weights = Vec::new();
        }
        Ok(Self { weights, ..self })
    }

    /// Whether some row has a weight other than 1.
    #[doc(hidden)]
    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    fn push_entries(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
        target: f64,
    ) -> Result<usize, String> {
        if !target.is_finite() {
            return Err(format!(
                "the target is {target}; remove the row or give it a finite value"
            ));
        }
        let mut next_column = 0;
        for (column, value) in entries {
            if !(next_column..Self::MAX_FEATURES).contains(&column) {
                return Err(format!(
                    "columns must ascend and stay below {}, but got {column}",
                    Self::MAX_FEATURES
                ));
            }
            if !value.is_finite() {
                return Err(format!(
                    "a feature is {value}; remove the row or give it a finite value"
                ));
            }
            if value != 0.0 {
                self.columns.push(column as u32);
                self.values.push(value);
            }
            next_column = column + 1;
        }
        Ok(next_column)
    }

    /// Puts the rows of `more` after these.
    #[doc(hidden)]
    pub fn append(&mut self, more: &Self) {
        let entries = self.values.len();
        self.first_entry.extend(more.first_entry[1..].iter().map(|first| entries + first));
        self.columns.extend(&more.columns);
        self.values.extend(&more.values);
        if self.is_weighted() || more.is_weighted() {
            self.weights.resize(self.rows(), 1.0);
            self.weights.extend(more.iter().map(Row::weight));
        }
        self.targets.extend(&more.targets);
        self.features = self.features.max(more.features);
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.targets.len()
    }

    /// The number of features, `d`.
    pub fn features(&self) -> usize {
        self.features
    }

    /// The number of non-zero entries.
    pub fn entry_count(&self) -> usize {
        self.values.len()
    }

    /// The target `b` of each row.
    pub fn targets(&self) -> &[f64] {
        &self.targets
    }

    /// The row at `index`, from 0.
    pub fn get(&self, index: usize) -> Option<Row<'_>> {
        (index < self.rows()).then(|| self.view(index))
    }

    /// The rows in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.rows()).map(|index| self.view(index))
    }

    /// The given rows, in the given order.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Result<Self> {
        let mut selected = Self::new(self.features);
        for row in rows {
            let beyond =
                || Error::out_of_range("a row", row, format_args!("below {}", self.rows()));
            let row = self.get(row).ok_or_else(beyond)?;
            selected.push_weighted(row.entries(), row.target, row.weight)?;
        }
        Ok(selected)
    }

    /// Contiguous shards of nearly equal size: the first `rows mod agents` get one more row.
    pub fn split_evenly(self, agents: usize) -> Result<Vec<Shard>> {
        let rows = self.rows();
        if agents == 0 {
            return Err(Error::out_of_range("the number of agents", agents, "at least 1"));
        }
        if agents > rows {
            return Err(Error::TooFewRows { agents, rows });
        }
        self.split((0..agents).map(|agent| rows / agents + usize::from(agent < rows % agents)))
    }

    /// Contiguous shards of the given sizes, which must add up to the number of rows.
    pub fn split(self, sizes: impl IntoIterator<Item = usize>) -> Result<Vec<Shard>> {
        let samples = Arc::new(self);
        let mut end = 0usize;
        let shard = |size| {
            let start = end;
            end = end.saturating_add(size);
            Shard { samples: Arc::clone(&samples), rows: start..end }
        };
        let shards = sizes.into_iter().map(shard).collect();
        same_size("rows in all shards", samples.rows(), end)?;
        Ok(shards)
    }

    #[inline]
    fn view(&self, row: usize) -> Row<'_> {
        let entries = self.first_entry[row]..self.first_entry[row + 1];
        Row {
            columns: &self.columns[entries.clone()],
            values: &self.values[entries],
            target: self.targets[row],
            weight: self.weights.get(row).copied().unwrap_or(1.0),
        }
    }
}

fn check_weight(weight: f64) -> Result<(), String> {
    /// A weight multiplies squares of entries, and the gap divides by it.
    const MODERATE: RangeInclusive<f64> = 1e-20..=1e20;
    match weight {
        _ if weight == 0.0 || MODERATE.contains(&weight) => Ok(()),
        _ if weight > 0.0 => Err(format!(
            "the weight is {weight:e}, but one that is not 0 must be from {:e} to {:e}; rescale the weights",
            MODERATE.start(),
            MODERATE.end()
        )),
        _ => Err(format!("the weight is {weight}, but must be at least 0")),
    }
}

/// One agent's rows: a view of shared [`Samples`].
#[derive(Debug, Clone)]
pub struct Shard {
    samples: Arc<Samples>,
    rows: Range<usize>,
}

impl Shard {
    /// The target `b` of each row.
    pub fn targets(&self) -> &[f64] {
        &self.samples.targets[self.rows.clone()]
    }

    /// The number of features, `d`.
    pub fn features(&self) -> usize {
        self.samples.features
    }

    /// A copy of the columns that have `places`, which ascend from 0.
    pub(crate) fn on_columns(&self, places: &[Option<u32>]) -> Self {
        let mut samples = Samples::new(places.iter().flatten().count());
        for row in self.iter() {
            for (column, value) in row.entries() {
                if let Some(place) = places[column] {
                    samples.columns.push(place);
                    samples.values.push(value);
                }
            }
            samples.end_row(row.target, row.weight);
        }
        Self::whole(samples)
    }

    /// Itself, or a copy without the rows of weight 0.
    pub(crate) fn without_weightless_rows(self) -> Self {
        if self.weights().is_none_or(|weights| !weights.contains(&0.0)) {
            return self;
        }
        let mut samples = Samples::new(self.features());
        for row in self.iter().filter(|row| row.weight > 0.0) {
            samples.columns.extend(row.columns);
            samples.values.extend(row.values);
            samples.end_row(row.target, row.weight);
        }
        Self::whole(samples)
    }

    fn whole(samples: Samples) -> Self {
        Self { rows: 0..samples.rows(), samples: Arc::new(samples) }
    }

    /// The weight of each row, unless all are 1.
    pub(crate) fn weights(&self) -> Option<&[f64]> {
        self.samples.weights.get(self.rows.clone())
    }

    /// The row at `index`, from 0.
    #[inline]
    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        self.samples.view(self.rows.start + index)
    }

    pub(crate) fn first_row(&self) -> usize {
        self.rows.start
    }

    /// The rows in order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.clone().map(|row| self.samples.view(row))
    }
}
