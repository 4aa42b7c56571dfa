//! Data in memory, as a matrix or as named columns.

use std::path::Path;

use hippo_core::Samples;
use hippo_data::{CellType, DataReader, DataSet, Table};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::experiment::settings::RowSource;
use crate::experiment::{bytes_of, memory};

pub(super) struct Matrix {
    pub rows: Samples,
    /// The labels, if they are not numbers. The targets of the rows are then 0.
    pub words: Option<Vec<String>>,
    pub sizes: Option<Vec<usize>>,
}

#[derive(FromPyObject)]
pub(super) enum Labels<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Words(Vec<String>),
}

impl RowSource for Matrix {
    fn read(&self, name: &str, reader: DataReader) -> Result<DataSet> {
        Ok(reader.read_samples(name, &self.rows, self.words.as_deref())?)
    }

    fn sizes(&self) -> Option<Vec<usize>> {
        self.sizes.clone()
    }

    fn contents(&self) -> Vec<u8> {
        let rest = format!("{} {:?} {:?}", self.rows.features(), self.words, self.sizes);
        [bytes_of(&self.rows), rest.into_bytes()].concat()
    }
}

#[derive(Serialize)]
pub(super) struct Frame {
    pub columns: Vec<(String, Cells)>,
    pub rows: usize,
    /// The column that came as `y`.
    pub target: Option<String>,
    pub sizes: Option<Vec<usize>>,
    /// The column that came as `sample_weight`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<String>,
    /// About how it was put together.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

#[derive(FromPyObject, Serialize)]
pub(super) enum Cells {
    Reals(#[pyo3(from_py_with = copy)] Vec<f64>),
    Integers(#[pyo3(from_py_with = copy)] Vec<i64>),
    /// The name of a type that has no text.
    Opaque(String),
    /// Words and numbers mixed, or integers beyond 64 bits. As in a CSV file, each cell speaks for itself.
    #[serde(rename = "Words")]
    Bare(#[pyo3(from_py_with = bare)] Vec<Option<String>>),
    Words(Vec<Option<String>>),
}

fn copy<T: numpy::Element + Copy>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    Ok(array.extract::<PyReadonlyArray1<'_, T>>()?.as_array().to_vec())
}

fn bare(column: &Bound<'_, PyAny>) -> PyResult<Vec<Option<String>>> {
    column.getattr("cells")?.extract()
}

impl RowSource for Frame {
    /// A table holds text, which gives a frame the rules of a file. The shortest text of a float reads back exactly.
    fn read(&self, name: &str, mut reader: DataReader) -> Result<DataSet> {
        if reader.target.is_some() && self.target.is_some() {
            return Err(Error::conflict("give y or ‹target›, not both"));
        }
        reader.target = reader.target.or_else(|| self.target.clone());
        if reader.weight.is_some() && self.weight.is_some() {
            return Err(Error::conflict("give sample_weight or ‹weight›, not both"));
        }
        reader.weight = reader.weight.or_else(|| self.weight.clone());
        memory::check_table(Path::new(name), self.rows, self.columns.len())?;
        let mut table = Table::new(name);
        for (name, cells) in &self.columns {
            match cells {
                Cells::Reals(reals) => table.push_typed(
                    name,
                    CellType::Number,
                    reals.iter().map(|it| Some(it.to_string())),
                ),
                Cells::Integers(integers) => table.push_typed(
                    name,
                    CellType::Number,
                    integers.iter().map(|it| Some(it.to_string())),
                ),
                Cells::Words(words) => {
                    table.push_typed(name, CellType::Text, words.iter().map(Option::as_ref))
                }
                Cells::Bare(cells) => table.push_column(
                    name,
                    cells.iter().map(|cell| cell.as_deref().unwrap_or_default()),
                ),
                Cells::Opaque(type_name) => table.push_opaque(name, type_name, self.rows),
            }?;
        }
        let mut data = reader.read_table(&table)?;
        data.warnings.extend_from_slice(&self.warnings);
        Ok(data)
    }

    fn sizes(&self) -> Option<Vec<usize>> {
        self.sizes.clone()
    }

    fn contents(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("lists of numbers and words are valid JSON")
    }
}
