//! Takes logical types that polars does not know out of a file's footer, since one would make it refuse the whole file.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, Read};
use std::ops::Range;

use polars_parquet_format::LogicalType;
use polars_parquet_format::thrift::protocol::{TCompactInputProtocol, TInputProtocol, TType};

/// The ids of `FileMetaData.schema`, and of two fields of its elements, in Parquet's Thrift definition.
const SCHEMA: i16 = 2;
const NAME: i16 = 4;
const LOGICAL_TYPE: i16 = 10;
/// A file ends with its footer, the footer's length and this.
const MAGIC: &[u8; 4] = b"PAR1";

pub(super) struct Footer<'a> {
    /// The whole file.
    pub bytes: Cow<'a, [u8]>,
    pub unknown_columns: Vec<String>,
}

impl<'a> Footer<'a> {
    /// A file that is damaged stays as it is, for the decoder to refuse.
    pub fn mended(file: &'a [u8]) -> Self {
        Self::without_unknown_types(file)
            .unwrap_or(Self { bytes: file.into(), unknown_columns: Vec::new() })
    }

    fn without_unknown_types(file: &[u8]) -> Option<Self> {
        let (rest, length) = file.strip_suffix(MAGIC)?.split_last_chunk()?;
        let (pages, footer) =
            rest.split_at(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?);
        let unknown = unknown_types(footer).filter(|unknown| !unknown.is_empty())?;
        let mut mended = footer.to_vec();
        unknown.iter().rev().for_each(|(_, place)| drop(mended.drain(place.clone())));
        let length = u32::try_from(mended.len()).ok()?.to_le_bytes();
        let bytes = [pages, &mended, &length, MAGIC].concat().into();
        Some(Self { bytes, unknown_columns: unknown.into_iter().map(|(name, _)| name).collect() })
    }
}

/// The name of each column of an unknown type, and where the `footer` has that type and any later fields.
fn unknown_types(footer: &[u8]) -> Option<Vec<(String, Range<usize>)>> {
    let rest = Cell::new(footer);
    let position = || footer.len() - rest.get().len();
    let budget = 16 * footer.len() + 1024;
    let mut thrift = TCompactInputProtocol::new(Shared(&rest), budget);
    thrift.read_struct_begin().ok()?;
    loop {
        let field = thrift.read_field_begin().ok()?;
        if field.id? == SCHEMA {
            break;
        }
        thrift.skip(field.field_type).ok()?;
    }

    let mut unknown = Vec::new();
    for _ in 0..thrift.read_list_begin().ok()?.size {
        let (mut name, mut unknown_from) = (String::new(), None);
        thrift.read_struct_begin().ok()?;
        let end = loop {
            let start = position();
            let field = thrift.read_field_begin().ok()?;
            let is_known = || {
                LogicalType::read_from_in_protocol(&mut TCompactInputProtocol::new(
                    rest.get(),
                    budget,
                ))
                .is_ok()
            };
            if field.id == Some(LOGICAL_TYPE) && !is_known() {
                unknown_from = Some(start);
            }
            match field.field_type {
                TType::Stop => break start,
                _ if field.id == Some(NAME) => name = thrift.read_string().ok()?,
                other => thrift.skip(other).ok()?,
            }
        };
        thrift.read_struct_end().ok()?;
        unknown.extend(unknown_from.map(|start| (name, start..end)));
    }
    Some(unknown)
}

/// Bytes whose owner can see how far they have been read.
struct Shared<'a, 'b>(&'a Cell<&'b [u8]>);

impl Read for Shared<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut rest = self.0.get();
        let read = rest.read(buffer)?;
        self.0.set(rest);
        Ok(read)
    }
}
