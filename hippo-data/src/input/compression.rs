//! Compression, known by its first bytes.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
}

impl Compression {
    /// `None` for a plain file, and the remedy for a container that is not read.
    pub fn detect(head: &[u8]) -> Result<Option<Self>, &'static str> {
        match head {
            [0x1f, 0x8b, ..] => Ok(Some(Self::Gzip)),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Ok(Some(Self::Bzip2)),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Ok(Some(Self::Xz)),
            [b'P', b'K', 3, 4, ..] => {
                Err("this is a zip archive or a workbook; unpack it, or save the sheet as CSV")
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Err("this is a workbook; save the sheet as CSV"),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                Err("this is compressed with zstd; unpack it, or use gzip, bzip2 or xz")
            }
            _ => Ok(None),
        }
    }

    /// Each decoder reads on through joined streams, which parallel compressors write.
    pub fn decoder<'a>(self, reader: impl Read + 'a, memory: u64) -> Box<dyn Read + 'a> {
        let reader = BufReader::new(reader);
        match self {
            Self::Gzip => Box::new(Streams::new(reader, GzDecoder::new, GzDecoder::into_inner)),
            Self::Bzip2 => Box::new(Streams::new(reader, BzDecoder::new, BzDecoder::into_inner)),
            Self::Xz => {
                let dictionary_kib = u32::try_from(memory / 4 / 1024).unwrap_or(u32::MAX);
                Box::new(lzma_rust2::XzReader::new_mem_limit(reader, true, dictionary_kib))
            }
        }
    }
}

/// Compressed streams one after the other, with any padding between and after them.
struct Streams<R, D> {
    decoder: Option<D>,
    open: fn(R) -> D,
    close: fn(D) -> R,
}

impl<R, D> Streams<R, D> {
    fn new(reader: R, open: fn(R) -> D, close: fn(D) -> R) -> Self {
        Self { decoder: Some(open(reader)), open, close }
    }
}

impl<R: BufRead, D: Read> Read for Streams<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut decoder) = self.decoder.take() {
            let filled = decoder.read(buffer)?;
            if filled > 0 || buffer.is_empty() {
                self.decoder = Some(decoder);
                return Ok(filled);
            }
            let mut reader = (self.close)(decoder);
            if skip_padding(&mut reader)? {
                self.decoder = Some((self.open)(reader));
            }
        }
        Ok(0)
    }
}

/// Whether anything follows. Other bytes than these may be a damaged stream, so they are not passed over.
fn skip_padding(reader: &mut impl BufRead) -> io::Result<bool> {
    const PADDING: &[u8] = b"\0\n\r \x1a";
    loop {
        let bytes = reader.fill_buf()?;
        let length = bytes.len();
        let padding = bytes.iter().take_while(|it| PADDING.contains(it)).count();
        reader.consume(padding);
        if length == 0 || padding < length {
            return Ok(length > 0);
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        })
    }
}
