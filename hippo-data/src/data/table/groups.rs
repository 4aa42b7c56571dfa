//! Rows grouped by the value of a column.

use std::collections::HashMap;

use hippo_core::{Samples, Shard};

use crate::error::Result;
use crate::ids::{self, Ranking, Spelling};
use crate::spelling::tidy;

/// The distinct values of a column, and which of them each row has.
///
/// Values are ordered as node ids are: ascending if all are integers, else by first appearance.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RowGroups {
    values: Vec<String>,
    of_row: Vec<usize>,
}

impl RowGroups {
    /// With a warning if two spellings were taken for one number.
    pub(super) fn of<'a>(
        cells: impl Iterator<Item = &'a str>,
        spelling: Spelling,
    ) -> (Self, Option<String>) {
        let mut known = HashMap::new();
        let mut values = Vec::new();
        let of_row: Vec<usize> = cells
            .map(|cell| {
                *known.entry(cell).or_insert_with(|| {
                    values.push(cell.to_owned());
                    values.len() - 1
                })
            })
            .collect();
        let Ranking { ids: values, places, warning } = Ranking::of(values, spelling);
        (Self { values, of_row: of_row.into_iter().map(|group| places[group]).collect() }, warning)
    }

    pub(in crate::data) fn first(&self, rows: usize) -> Self {
        Self::of(self.of_row.iter().take(rows).map(|&group| &*self.values[group]), Spelling::Exact)
            .0
    }

    pub(in crate::data) fn keep(&mut self, rows: impl Iterator<Item = usize>) {
        self.of_row = rows.map(|row| self.of_row[row]).collect();
    }

    /// The group of each row.
    #[doc(hidden)]
    pub fn of_row(&self) -> &[usize] {
        &self.of_row
    }

    /// The value of each group.
    pub fn values(&self) -> &[String] {
        &self.values
    }

    /// The same groups in the order of `values`, if those are exactly this column's values. A spreadsheet turns the
    /// code `07` into `7`, so integers match by value where their spellings do not.
    pub fn ordered_as(&self, values: &[String]) -> Option<Self> {
        let by = |key: fn(&str) -> String| {
            let mut place: HashMap<_, _> = values.iter().map(|value| key(value)).zip(0..).collect();
            self.values
                .iter()
                .map(|value| place.remove(&key(value)))
                .collect::<Option<Vec<usize>>>()
        };
        let by_value =
            |id: &str| ids::integer(id).map_or_else(|| tidy(id).into(), |it| it.to_string());
        let rank = by(str::to_owned).or_else(|| by(by_value))?;
        (rank.len() == values.len()).then(|| Self {
            values: values.to_vec(),
            of_row: self.of_row.iter().map(|&group| rank[group]).collect(),
        })
    }

    /// One shard per group, with its rows in file order.
    pub fn split(&self, samples: &Samples) -> Result<Vec<Shard>> {
        if samples.rows() != self.of_row.len() {
            let expected = self.of_row.len();
            let found = samples.rows();
            return Err(
                hippo_core::Error::Mismatch { what: "rows to group", expected, found }.into()
            );
        }
        let mut order = Vec::from_iter(0..self.of_row.len());
        order.sort_by_key(|&row| self.of_row[row]);
        let mut sizes = vec![0; self.values.len()];
        self.of_row.iter().for_each(|&group| sizes[group] += 1);
        Ok(samples.select(order.iter().copied())?.split(sizes)?)
    }
}
