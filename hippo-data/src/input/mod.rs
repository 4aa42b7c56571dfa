//! The one place where files are opened, decompressed and decoded.

mod compression;
mod text;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(crate) use text::Text;

use crate::error::{Error, Result};
use crate::limits;
use compression::Compression;

/// The bytes of a file, after gzip, bzip2 or xz is undone.
#[derive(Debug)]
pub struct Input {
    path: PathBuf,
    bytes: Vec<u8>,
    memory: u64,
    notes: Vec<String>,
}

impl Input {
    /// Reads a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_within(path, u64::MAX)
    }

    /// Reads a file. It is refused, here or by a reader, if it needs more than `memory` bytes.
    pub fn open_within(path: impl AsRef<Path>, memory: u64) -> Result<Self> {
        let path = path.as_ref();
        Self::load(path, File::open(path).map_err(Error::io(path))?, memory)
    }

    /// Reads from memory or a stream. Messages call it `name`.
    pub fn from_reader(name: impl AsRef<Path>, reader: impl Read) -> Result<Self> {
        Self::load(name.as_ref(), reader, u64::MAX)
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its contents.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Its contents as text, from any encoding that a data file may have.
    #[doc(hidden)]
    pub fn into_text(self) -> Result<String> {
        Ok(Text::decode_even_if_empty(self)?.0.content)
    }

    /// Whether it starts as a Parquet file does.
    pub(crate) fn is_parquet(&self) -> bool {
        // What follows the magic is binary, unlike the rest of a column name such as `PAR1_mean`.
        self.bytes.starts_with(b"PAR1") && self.bytes.iter().take(256).any(|&byte| byte < b'\t')
    }

    fn load(path: &Path, mut reader: impl Read, memory: u64) -> Result<Self> {
        let mut head = Vec::new();
        reader.by_ref().take(16).read_to_end(&mut head).map_err(Error::io(path))?;
        let compression = Compression::detect(&head).map_err(|cause| Error::file(path, cause))?;
        let mut input = Self { path: path.into(), bytes: Vec::new(), memory, notes: Vec::new() };
        let whole = head.as_slice().chain(reader);
        match compression {
            None => input.fill(whole, Error::io(path))?,
            Some(kind) => {
                input.notes.push(format!("decompressed {kind}"));
                input.fill(kind.decoder(whole, memory), |cause| {
                    let remedy = "it is damaged or cut short, so copy or download it again";
                    Error::file(path, format_args!("cannot decompress {kind} ({cause}); {remedy}"))
                })?;
            }
        }
        Ok(input)
    }

    /// Checks the limits as it goes, since a small archive can hold any amount.
    fn fill(
        &mut self,
        mut reader: impl Read,
        fail: impl Fn(std::io::Error) -> Error,
    ) -> Result<()> {
        const CHUNK: u64 = 1 << 20;
        let mut line_start = 0;
        loop {
            let start = self.bytes.len();
            // The buffer doubles as it grows, and decoding may copy it.
            require_memory(&self.path, 3 * start as u64, self.memory)?;
            if reader.by_ref().take(CHUNK).read_to_end(&mut self.bytes).map_err(&fail)? == 0 {
                self.bytes.shrink_to_fit();
                return Ok(());
            }
            if let Some(end) = memchr::memrchr2(b'\n', b'\r', &self.bytes[start..]) {
                line_start = start + end;
            }
            if self.bytes.len() - line_start > limits::LINE_BYTES {
                let line = memchr::memchr_iter(b'\n', &self.bytes).count() + 1;
                let limit = limits::LINE_BYTES >> 20;
                let cause =
                    format!("the line is over the limit of {limit} MiB; is this a text file?");
                return Err(Error::line(&self.path, line, cause));
            }
            if self.bytes.len() as u64 > limits::FILE_BYTES {
                let limit = limits::FILE_BYTES >> 30;
                let cause = format!("it is over the limit of {limit} GiB; use a part of it");
                return Err(Error::file(&self.path, cause));
            }
        }
    }
}

fn require_memory(path: &Path, needed: u64, memory: u64) -> Result<()> {
    if needed <= memory {
        return Ok(());
    }
    let cause = format!(
        "reading it needs more than the {} MB of memory available; use a part of the file, or allow more memory",
        memory / 1_000_000
    );
    Err(Error::file(path, cause))
}
