//! Reads a Parquet file, or a folder of them, into a table.

mod checksums;
mod decode;
mod footer;
mod parts;
mod stored;

use std::path::Path;

use hippo_data::{CellType, Input, Table};
use polars::prelude::StringChunked;

use super::memory;
use crate::error::{Error, Result};
use crate::text::number::counted;

/// The columns of one file.
struct Part {
    rows: usize,
    columns: Vec<Column>,
    /// The columns that are pandas' index.
    index: Vec<String>,
}

struct Column {
    name: String,
    cells: Cells,
}

enum Cells {
    Typed(CellType, StringChunked),
    /// A column of nothing but nulls has no type.
    Null,
    /// The name of a type that is not decoded.
    Opaque(String),
}

pub(super) fn read(input: &Input) -> Result<Table> {
    join(input.path(), &[decode::read(input, 0)?])
}

/// The part files under `folder`, one below the other.
pub(super) fn read_folder(folder: &Path) -> Result<(Table, String)> {
    let mut parts: Vec<Part> = Vec::new();
    let paths = parts::list(folder)?;
    let mut rows = 0;
    for path in &paths {
        let mut part = decode::read(&Input::open_within(path, memory::available())?, rows)?;
        rows += part.rows;
        for (name, value) in parts::keys(folder, path) {
            if part.column(&name).is_none() {
                let cells = std::iter::repeat_n(value.as_deref(), part.rows).collect();
                part.columns.push(Column { name, cells: Cells::Typed(CellType::Text, cells) });
            }
        }
        if let Some(name) = parts.first().and_then(|first| first.odd_column(&part)) {
            let first = paths[0].display();
            return Err(Error::file(
                path,
                format_args!(
                    "it differs from {first} in the column {name:?}; the parts of a table need the same columns"
                ),
            ));
        }
        parts.push(part);
    }
    let note =
        format!("joined {} in the order of their names", counted(paths.len(), "Parquet file"));
    Ok((join(folder, &parts)?, note))
}

impl Part {
    fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// A column that only one of the two has. pandas stores an index only where it is not a plain count.
    fn odd_column<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let only_in = |own: &'a Self, other: &Self| {
            own.columns
                .iter()
                .map(|it| it.name.as_str())
                .find(|name| other.column(name).is_none() && !name.starts_with("__index_level_"))
        };
        only_in(self, other).or_else(|| only_in(other, self))
    }
}

fn join(path: &Path, parts: &[Part]) -> Result<Table> {
    let mut table = Table::new(path);
    let rows = parts.iter().map(|part| part.rows).sum();
    let Some(first) = parts.first() else { return Ok(table) };
    for (place, Column { name, .. }) in first.columns.iter().enumerate() {
        let pieces = Vec::from_iter(parts.iter().map(|part| {
            let column =
                part.columns.get(place).filter(|it| it.name == *name).or_else(|| part.column(name));
            (part.rows, column.map_or(&Cells::Null, |column| &column.cells))
        }));
        let opaque = pieces
            .iter()
            .find_map(|(_, cells)| if let Cells::Opaque(name) = cells { Some(name) } else { None });
        let has_text =
            pieces.iter().any(|(_, cells)| matches!(cells, Cells::Typed(CellType::Text, _)));
        let cells =
            pieces.iter().flat_map(|&(rows, cells)| -> Box<dyn Iterator<Item = Option<&str>>> {
                match cells {
                    Cells::Typed(_, cells) => Box::new(cells.iter()),
                    Cells::Null | Cells::Opaque(_) => Box::new(std::iter::repeat_n(None, rows)),
                }
            });
        match opaque {
            Some(type_name) => table.push_opaque(name, type_name, rows)?,
            None => table.push_typed(
                name,
                if has_text { CellType::Text } else { CellType::Number },
                cells,
            )?,
        }
        if first.index.contains(name) {
            table.mark_last_as_index();
        }
    }
    Ok(table)
}
