//! The types of column that hold numbers or text, and how each becomes text without losing a digit.

use half::f16;
use polars::prelude::{
    ArrowDataType, ArrowField, Column, DataType, FileMetadata, PolarsResult, StringChunked,
};
use polars_parquet::parquet::schema::types::PhysicalType;

/// A column as polars is to decode it. polars is built without the rarer types, so those are decoded as they are stored.
pub(super) struct Stored {
    pub field: ArrowField,
    meaning: Meaning,
}

#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    /// Two bytes, the low one first.
    Half,
    /// An integer that counts units of `10^-scale`. If it is in bytes, the high one is first.
    Decimal {
        scale: usize,
    },
}

impl Stored {
    /// `None` if it holds neither numbers nor text.
    pub fn of(field: &ArrowField, metadata: &FileMetadata) -> Option<Self> {
        use ArrowDataType::*;
        let physical = || {
            let mut columns = metadata.schema_descr.columns().iter();
            let column = columns.find(|column| column.path_in_schema == [field.name.clone()])?;
            Some(match column.descriptor.primitive_type.physical_type {
                PhysicalType::Int32 => Int32,
                PhysicalType::Int64 => Int64,
                PhysicalType::FixedLenByteArray(bytes) => FixedSizeBinary(bytes),
                _ => BinaryView,
            })
        };
        let values =
            if let Dictionary(_, values, _) = &field.dtype { values } else { &field.dtype };
        let (dtype, meaning) = match *values {
            Int8 | Int16 | UInt8 | UInt16 => (Int32, Meaning::Plain),
            Null | Boolean | Int32 | Int64 | UInt32 | UInt64 | Float32 | Float64 | Utf8View => {
                (values.clone(), Meaning::Plain)
            }
            Float16 => (physical()?, Meaning::Half),
            Decimal(_, scale)
            | Decimal32(_, scale)
            | Decimal64(_, scale)
            | Decimal256(_, scale) => (physical()?, Meaning::Decimal { scale }),
            _ => return None,
        };
        Some(Self { field: ArrowField::new(field.name.clone(), dtype, field.is_nullable), meaning })
    }

    pub fn spell(&self, cells: &Column) -> PolarsResult<StringChunked> {
        let as_text = |dtype| Ok(cells.cast(dtype)?.cast(&DataType::String)?.str()?.clone());
        let of_bytes = |spell: &dyn Fn(&[u8]) -> Option<String>| {
            Ok(cells.binary()?.iter().map(|cell| cell.and_then(spell)).collect())
        };
        match (self.meaning, cells.dtype()) {
            (Meaning::Plain, DataType::Float32) => as_text(&DataType::Float64),
            (Meaning::Plain, DataType::Boolean) => as_text(&DataType::Int32),
            (Meaning::Plain, dtype) => as_text(dtype),
            (Meaning::Half, _) => of_bytes(&|bytes| {
                Some(f16::from_le_bytes(bytes.try_into().ok()?).to_f64().to_string())
            }),
            (Meaning::Decimal { scale }, DataType::Binary) => {
                of_bytes(&|bytes| Some(decimal(bytes, scale)))
            }
            (Meaning::Decimal { scale }, _) => {
                let units = cells.cast(&DataType::Int64)?;
                Ok(units
                    .i64()?
                    .iter()
                    .map(|cell| Some(decimal(&cell?.to_be_bytes(), scale)))
                    .collect())
            }
        }
    }
}

/// The number of these `units`, in two's complement. It is exact up to 38 digits.
fn decimal(units: &[u8], scale: usize) -> String {
    let sign = -i8::from(units.first().is_some_and(|high| high.cast_signed() < 0));
    let exact = units
        .iter()
        .try_fold(i128::from(sign), |sum, &byte| sum.checked_mul(256)?.checked_add(byte.into()));
    let rounded = || units.iter().fold(f64::from(sign), |sum, &byte| 256.0 * sum + f64::from(byte));
    let digits = exact.map_or_else(|| rounded().to_string(), |units| units.to_string());
    if scale == 0 { digits } else { format!("{digits}e-{scale}") }
}
