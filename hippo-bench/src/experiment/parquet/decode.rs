//! Decodes the columns of one Parquet file as text.

use std::cell::Cell;
use std::io::Cursor;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

use hippo_data::{CellType, Input};
use polars::prelude::{
    ArrowDataType, ArrowField, ArrowSchema, FileMetadata, ParallelStrategy, ParquetReader,
    PolarsResult, SerReader, StringChunked,
};

use super::footer::Footer;
use super::stored::Stored;
use super::{Cells, Column, Part, checksums};
use crate::error::{Error, Result};
use crate::experiment::memory;

type Reader<'a> = ParquetReader<Cursor<&'a [u8]>>;

/// `earlier_rows` are those of other parts of the same table.
pub(super) fn read(input: &Input, earlier_rows: usize) -> Result<Part> {
    let Footer { bytes, unknown_columns } = Footer::mended(input.bytes());
    let open = || Reader::new(Cursor::new(&bytes)).read_parallel(ParallelStrategy::None);
    let (metadata, schema) = guarded(input, || {
        let mut reader = open();
        Ok((Arc::clone(reader.get_metadata()?), reader.schema()?))
    })?;
    memory::check_table(
        input.path(),
        earlier_rows.saturating_add(metadata.num_rows),
        schema.len(),
    )?;
    guarded(input, || checksums::check(&bytes, &metadata))?;
    let is_known = |field: &ArrowField| !unknown_columns.contains(&field.name.to_string());
    let stored = Vec::from_iter(
        schema.iter_values().map(|field| Stored::of(field, &metadata).filter(|_| is_known(field))),
    );
    let mut columns =
        guarded(input, || decode(open(), &metadata, stored.iter().flatten()))?.into_iter();

    let column = |(field, stored): (&ArrowField, &Option<Stored>)| {
        let cells = match stored.as_ref().and_then(|it| Some((&it.field.dtype, columns.next()?))) {
            Some((ArrowDataType::Null, _)) => Cells::Null,
            Some((ArrowDataType::Utf8View, cells)) => Cells::Typed(CellType::Text, cells),
            Some((_, cells)) => Cells::Typed(CellType::Number, cells),
            None if is_known(field) => Cells::Opaque(type_name(&field.dtype)),
            None => Cells::Opaque("of a newer Parquet".into()),
        };
        Column { name: field.name.to_string(), cells }
    };
    let columns = schema.iter_values().zip(&stored).map(column).collect();
    Ok(Part {
        rows: metadata.num_rows,
        columns,
        index: pandas_index(&metadata).unwrap_or_default(),
    })
}

/// An index that only counts is described in the metadata and not stored, so it has no name here.
fn pandas_index(metadata: &FileMetadata) -> Option<Vec<String>> {
    let entry = metadata.key_value_metadata.as_ref()?.iter().find(|entry| entry.key == "pandas")?;
    let pandas: serde_json::Value = serde_json::from_str(entry.value.as_ref()?).ok()?;
    Some(
        pandas["index_columns"]
            .as_array()?
            .iter()
            .filter_map(|name| Some(name.as_str()?.into()))
            .collect(),
    )
}

/// Each column as text.
fn decode<'a>(
    mut reader: Reader<'_>,
    metadata: &Arc<FileMetadata>,
    columns: impl Iterator<Item = &'a Stored> + Clone,
) -> PolarsResult<Vec<StringChunked>> {
    let schema = Arc::new(ArrowSchema::from_iter(columns.clone().map(|it| it.field.clone())));
    if schema.is_empty() {
        return Ok(Vec::new());
    }
    // polars takes types from its caller only for columns that it has not seen, so it sees the
    // file's own after it has been given these.
    let blank = FileMetadata { key_value_metadata: None, ..metadata.pruned(&[], &[])? };
    reader.set_metadata(Arc::new(blank));
    let mut reader = reader.with_arrow_schema_projection(&schema, None, true)?;
    reader.set_metadata(Arc::clone(metadata));
    let frame = reader.finish()?;
    columns.zip(frame.columns()).map(|(stored, cells)| stored.spell(cells)).collect()
}

fn type_name(dtype: &ArrowDataType) -> String {
    format!("{dtype:?}").split('(').next().unwrap_or_default().into()
}

/// polars panics on some damaged files. Here that is bad input, so it prints no crash report.
fn guarded<T>(input: &Input, decode: impl FnOnce() -> PolarsResult<T>) -> Result<T> {
    thread_local!(static IS_DECODING: Cell<bool> = const { Cell::new(false) });
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |details| {
            if !IS_DECODING.get() {
                report(details);
            }
        }));
    });
    IS_DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "it is damaged".into(),
    };
    let remedy = "write it again, or export it as CSV";
    Err(Error::file(
        input.path(),
        format_args!("cannot decode this as Parquet ({cause}); {remedy}"),
    ))
}
