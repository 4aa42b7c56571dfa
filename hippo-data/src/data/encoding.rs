//! How a file became rows, so that another can be read in the same way.

use serde::{Deserialize, Serialize};

use super::targets::Labels;

/// What the features and the targets of some rows stand for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Encoding {
    /// The number of features, without an intercept.
    pub features: usize,
    /// What the targets stand for.
    pub labels: Labels,
    /// The first index of a LIBSVM file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index_base: Option<u8>,
    /// The columns of a table, in its order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<EncodedColumn>,
}

/// One column of a table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EncodedColumn {
    /// It is empty if the table had no header.
    pub name: String,
    /// What became of it.
    #[serde(flatten)]
    pub role: Role,
}

/// What a column is used for. Features count from 0.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "role", rename_all = "kebab-case")]
#[allow(missing_docs)]
pub enum Role {
    Number {
        feature: usize,
    },
    /// Each value has a feature, from the first on.
    OneHot {
        feature: usize,
        values: Vec<String>,
    },
    Target,
    Weight,
    Unused,
}

/// Rows that are to be read as earlier ones were.
#[derive(Debug, Clone, PartialEq)]
pub struct Precedent {
    /// That of the earlier rows.
    pub encoding: Encoding,
    /// Without it every target and every weight is 1, and neither needs a column.
    pub reads_targets: bool,
}

impl Precedent {
    /// Every loss takes it.
    pub(super) const NO_TARGET: f64 = 1.0;
}

impl Encoding {
    /// Whether its columns make exactly its features, as they do unless a file that holds it was damaged.
    pub fn is_consistent(&self) -> bool {
        let mut spans =
            Vec::from_iter(self.columns.iter().filter_map(|column| match &column.role {
                Role::Number { feature } => Some((*feature, 1)),
                Role::OneHot { feature, values } => Some((*feature, values.len())),
                Role::Target | Role::Weight | Role::Unused => None,
            }));
        spans.sort_unstable();
        let follow =
            |next: usize, (first, count): (usize, usize)| (first == next).then_some(next + count);
        self.columns.is_empty() || spans.into_iter().try_fold(0, follow) == Some(self.features)
    }
}
