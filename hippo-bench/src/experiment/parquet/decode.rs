//! Decodes the columns of one Parquet file as text.

use std::cell::Cell;
use std::io::Cursor;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

use hippo_data::{CellType, Input};
use polars::prelude::{
    ArrowDataType, ArrowField, ArrowSchema, DataType, FileMetadata, ParallelStrategy,
    ParquetReader, PolarsResult, SerReader, StringChunked,
};

use super::{Cells, Column, Part, checksums};
use crate::error::{Error, Result};
use crate::experiment::memory;

type Reader<'a> = ParquetReader<Cursor<&'a [u8]>>;

/// `earlier_rows` are those of other parts of the same table.
pub(super) fn read(input: &Input, earlier_rows: usize) -> Result<Part> {
    let open = || Reader::new(Cursor::new(input.bytes())).read_parallel(ParallelStrategy::None);
    let (metadata, schema) = guarded(input, || {
        let mut reader = open();
        Ok((Arc::clone(reader.get_metadata()?), reader.schema()?))
    })?;
    memory::check_table(
        input.path(),
        earlier_rows.saturating_add(metadata.num_rows),
        schema.len(),
    )?;
    guarded(input, || checksums::check(input.bytes(), &metadata))?;
    let fields: Vec<_> = schema.iter_values().map(readable).collect();
    let mut columns =
        guarded(input, || decode(open(), &metadata, fields.iter().flatten()))?.into_iter();

    let column = |(field, readable): (&ArrowField, &Option<ArrowField>)| {
        let cells = match readable.as_ref().and_then(|it| Some((&it.dtype, columns.next()?))) {
            Some((ArrowDataType::Null, _)) => Cells::Null,
            Some((ArrowDataType::Utf8View, cells)) => Cells::Typed(CellType::Text, cells),
            Some((_, cells)) => Cells::Typed(CellType::Number, cells),
            None => Cells::Opaque(type_name(&field.dtype)),
        };
        Column { name: field.name.to_string(), cells }
    };
    let columns = schema.iter_values().zip(&fields).map(column).collect();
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

/// The field as it is to be decoded, if it holds numbers or text.
fn readable(field: &ArrowField) -> Option<ArrowField> {
    use ArrowDataType::*;
    let dtype = match &field.dtype {
        // Parquet stores these in 32 bits, and polars is built without the narrower types.
        Int8 | Int16 | UInt8 | UInt16 => Int32,
        Dictionary(_, values, _) if **values == Utf8View => Utf8View,
        plain @ (Null | Boolean | Int32 | Int64 | UInt32 | UInt64 | Float32 | Float64
        | Utf8View) => plain.clone(),
        _ => return None,
    };
    Some(ArrowField::new(field.name.clone(), dtype, field.is_nullable))
}

/// Each column as text. Floats get the digits that give them back exactly.
fn decode<'a>(
    mut reader: Reader<'_>,
    metadata: &Arc<FileMetadata>,
    fields: impl Iterator<Item = &'a ArrowField>,
) -> PolarsResult<Vec<StringChunked>> {
    let schema = Arc::new(ArrowSchema::from_iter(fields.cloned()));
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
    let as_text = frame.columns().iter().map(|column| {
        let exact = match column.dtype() {
            DataType::Float32 => column.cast(&DataType::Float64)?,
            DataType::Boolean => column.cast(&DataType::Int32)?,
            _ => column.clone(),
        };
        Ok(exact.cast(&DataType::String)?.str()?.clone())
    });
    as_text.collect()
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
