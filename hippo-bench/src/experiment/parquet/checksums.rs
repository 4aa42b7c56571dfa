//! Checks the CRC-32 that a writer may have stored with each page. polars does not.

use std::ops::Range;

use flate2::Crc;
use polars::prelude::{FileMetadata, PolarsResult, polars_bail};
use polars_parquet_format::PageHeader;
use polars_parquet_format::thrift::protocol::TCompactInputProtocol;

pub(super) fn check(bytes: &[u8], metadata: &FileMetadata) -> PolarsResult<()> {
    for chunk in metadata.row_groups.iter().flat_map(|group| group.parquet_columns()) {
        if chunk.num_values() > 0 && !is_sound(bytes, chunk.byte_range()).unwrap_or(false) {
            polars_bail!(ComputeError: "it is damaged: a page is cut short or fails its checksum");
        }
    }
    Ok(())
}

/// `None` if the pages of this column chunk cannot be told apart.
fn is_sound(bytes: &[u8], chunk: Range<u64>) -> Option<bool> {
    let mut rest =
        bytes.get(usize::try_from(chunk.start).ok()?..usize::try_from(chunk.end).ok()?)?;
    while !rest.is_empty() {
        let limit = 2 * rest.len() + 1024;
        let header =
            PageHeader::read_from_in_protocol(&mut TCompactInputProtocol::new(&mut rest, limit))
                .ok()?;
        let page = rest.split_off(..usize::try_from(header.compressed_page_size).ok()?)?;
        if let Some(stored) = header.crc {
            let mut crc = Crc::new();
            crc.update(page);
            if crc.sum() != stored.cast_unsigned() {
                return Some(false);
            }
        }
    }
    Some(true)
}
