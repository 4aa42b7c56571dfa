//! A file as UTF-8 whose lines end in `\n`.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::string::FromUtf8Error;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::IgnoredAny;

use super::{Input, require_memory};
use crate::error::{Error, Result};

/// The first bytes of formats that people keep tables in.
const BINARY_FORMATS: [(&[u8], &str); 5] = [
    (b"ARROW1\0", "Arrow or Feather"),
    (b"\x93NUMPY", "NumPy's .npy"),
    (b"\x89HDF", "HDF5"),
    (b"MATLAB 5.0 MAT-file", "MATLAB's .mat"),
    (b"SQLite format 3\0", "an SQLite database"),
];

pub(crate) struct Text {
    pub path: PathBuf,
    pub content: String,
    memory: u64,
}

impl Text {
    /// No text, for something that is in memory already and has a name in messages.
    pub fn named(name: &str) -> Self {
        Self { path: name.into(), content: String::new(), memory: u64::MAX }
    }

    /// The text, with notes on how it was stored.
    pub fn decode(input: Input) -> Result<(Self, Vec<String>)> {
        let (text, notes) = Self::decode_even_if_empty(input)?;
        if text.content.trim_start().is_empty() {
            return Err(text.refusal("the file is empty"));
        }
        Ok((text, notes))
    }

    pub(super) fn decode_even_if_empty(input: Input) -> Result<(Self, Vec<String>)> {
        let Input { path, mut bytes, memory, mut notes } = input;
        if let Some((_, name)) = BINARY_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
            let text = Self { path, content: String::new(), memory };
            return Err(text.unread_format(name, "export it as text, such as CSV"));
        }
        let marked = Encoding::for_bom(&bytes).or_else(|| Some((unmarked_utf16(&bytes)?, 0)));
        bytes.drain(..marked.map_or(0, |(_, mark)| mark));
        let mut content = match marked {
            Some((encoding, _)) if encoding != UTF_8 => {
                notes.push(format!("decoded {}", encoding.name()));
                let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
                let damaged = || Error::file(&path, "its UTF-16 is damaged; save it as UTF-8");
                text.ok_or_else(damaged)?.into_owned()
            }
            _ => String::from_utf8(bytes).or_else(|invalid| {
                notes.push("decoded Windows-1252, since the file is not UTF-8".into());
                decode_legacy(&path, &invalid)
            })?,
        };
        if content.contains('\r') {
            content = content.replace("\r\n", "\n");
            content = content.replace('\r', "\n");
        }
        let text = Self { path, content, memory };
        if let Some(offset) = text.content.find('\0') {
            let cause = "this is binary data, not text; unpack it if it is an archive, or export it as text";
            return Err(text.error_at(offset, cause));
        }
        Ok((text, notes))
    }

    /// Whether it starts with a JSON object or a list of them, or is any other JSON list to its end.
    pub fn is_json(&self) -> bool {
        let start = self.content.trim_start();
        let first = start.strip_prefix('[').unwrap_or(start).trim_start();
        first.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
            || start.starts_with('[') && serde_json::from_str::<IgnoredAny>(start).is_ok()
    }

    /// Each line with its number.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (1..).zip(self.content.split('\n'))
    }

    /// The lines that are not blank, trimmed.
    pub fn filled_lines(&self) -> impl Iterator<Item = (usize, &str)> {
        let trimmed = self.lines().map(|(line, content)| (line, content.trim()));
        trimmed.filter(|(_, content)| !content.is_empty())
    }

    pub fn count(&self, byte: u8) -> usize {
        memchr::memchr_iter(byte, self.content.as_bytes()).count()
    }

    /// An error unless `bytes` fit in memory beside the text.
    pub fn require_memory(&self, bytes: usize) -> Result<()> {
        require_memory(&self.path, bytes.saturating_add(self.content.len()) as u64, self.memory)
    }

    pub fn error(&self, line: usize, cause: impl Display) -> Error {
        Error::line(&self.path, line, cause)
    }

    /// An error on the line that holds the byte at `offset`.
    pub fn error_at(&self, offset: usize, cause: impl Display) -> Error {
        let before = self.content.bytes().take(offset);
        self.error(before.filter(|&byte| byte == b'\n').count() + 1, cause)
    }

    pub fn unread_format(&self, name: &str, remedy: &str) -> Error {
        self.refusal(format_args!("this is {name}, which is not read; {remedy}"))
    }

    pub fn refusal(&self, cause: impl Display) -> Error {
        Error::file(&self.path, cause)
    }
}

/// A stray byte in UTF-8 is refused, since decoding for it would garble every other accent.
fn decode_legacy(path: &Path, invalid: &FromUtf8Error) -> Result<String> {
    let bytes = invalid.as_bytes();
    let mut accents = 0;
    let mut strays = 0;
    for chunk in bytes.utf8_chunks() {
        accents += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += usize::from(!chunk.invalid().is_empty());
    }
    if accents < strays {
        return Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned());
    }
    let line = memchr::memchr_iter(b'\n', &bytes[..invalid.utf8_error().valid_up_to()]).count() + 1;
    Err(Error::line(
        path,
        line,
        "a byte here is not UTF-8, unlike other text in the file; correct it, or save the file as UTF-8",
    ))
}

/// These formats are mostly ASCII, so in UTF-16 every other byte is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}
