//! The largest inputs that the readers accept, however much memory there is.

/// Features in a data set.
pub const FEATURES: usize = hippo_core::Samples::MAX_FEATURES;

/// Nodes in a graph file.
pub const AGENTS: usize = 100_000_000;

/// Cells in one row of a table.
pub const COLUMNS: usize = 1_000_000;

/// Bytes in one line.
pub const LINE_BYTES: usize = 256 << 20;

/// Levels of GML lists or GraphML elements.
pub const NESTING: usize = 256;

/// Bytes in a file, after decompression.
pub const FILE_BYTES: u64 = 32 << 30;

/// Why a file is refused in which these go beyond [`NESTING`].
pub fn too_deep(nouns: &str) -> String {
    format!("{nouns} nest beyond the limit of {NESTING} levels; flatten them")
}
