//! Between rows of our own and polars frames.

use polars::prelude::{
    Column, CsvWriter, DataFrame, DataType, ParquetCompression, ParquetWriter, SerWriter,
};

use crate::error::Result;
use crate::text::escape;

/// Builds a frame from rows, a column at a time.
pub(crate) struct Columns<'a, Row> {
    rows: &'a [Row],
    columns: Vec<Column>,
}

impl<'a, Row> Columns<'a, Row> {
    pub fn of(rows: &'a [Row]) -> Self {
        Self { rows, columns: Vec::new() }
    }

    pub fn with(mut self, column: Column) -> Self {
        self.columns.push(column);
        self
    }

    /// The rows' places, from 0.
    pub fn position(self, name: &str) -> Self {
        let places = Vec::from_iter(0..self.rows.len() as i64);
        self.with(Column::new(name.into(), places))
    }

    pub fn text<T: Into<Option<String>>>(self, name: &str, cell: impl Fn(&'a Row) -> T) -> Self {
        let cells: Vec<Option<String>> = self.rows.iter().map(|row| cell(row).into()).collect();
        self.with(Column::new(name.into(), cells))
    }

    pub fn real<T: Into<Option<f64>>>(self, name: &str, cell: impl Fn(&'a Row) -> T) -> Self {
        let cells: Vec<Option<f64>> = self.rows.iter().map(|row| cell(row).into()).collect();
        self.with(Column::new(name.into(), cells))
    }

    pub fn count<T: Into<Option<usize>>>(self, name: &str, cell: impl Fn(&'a Row) -> T) -> Self {
        let count = |row| cell(row).into().map(|count| count as i64);
        let cells: Vec<Option<i64>> = self.rows.iter().map(count).collect();
        self.with(Column::new(name.into(), cells))
    }

    pub fn flag(self, name: &str, cell: impl Fn(&'a Row) -> bool) -> Self {
        let cells: Vec<bool> = self.rows.iter().map(cell).collect();
        self.with(Column::new(name.into(), cells))
    }

    pub fn finish(self) -> Result<DataFrame> {
        Ok(DataFrame::new(self.rows.len(), self.columns)?)
    }
}

pub(crate) fn texts(frame: &DataFrame, name: &str) -> Result<Vec<Option<String>>> {
    Ok(frame.column(name)?.str()?.iter().map(|cell| cell.map(String::from)).collect())
}

pub(crate) fn reals(frame: &DataFrame, name: &str) -> Result<Vec<Option<f64>>> {
    Ok(frame.column(name)?.f64()?.iter().collect())
}

/// Like the CSV, it is written on the caller's thread. polars' own threads do not exist in a forked process.
pub(crate) fn to_parquet(frame: &mut DataFrame) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ParquetWriter::new(&mut bytes)
        .with_compression(ParquetCompression::Snappy)
        .set_parallel(false)
        .finish(frame)?;
    Ok(bytes)
}

/// CSV in which no text is a formula to a spreadsheet.
pub(crate) fn to_csv(frame: &DataFrame) -> Result<Vec<u8>> {
    let defused = |column: &Column| -> Result<Column> {
        if column.dtype() != &DataType::String {
            return Ok(column.clone());
        }
        let cells = Vec::from_iter(column.str()?.iter().map(|cell| cell.map(escape::spreadsheet)));
        Ok(Column::new(column.name().clone(), cells))
    };
    let columns = frame.columns().iter().map(defused).collect::<Result<_>>()?;
    let mut csv = Vec::new();
    CsvWriter::new(&mut csv).n_threads(1).finish(&mut DataFrame::new(frame.height(), columns)?)?;
    Ok(csv)
}
