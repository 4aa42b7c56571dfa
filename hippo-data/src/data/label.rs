//! The name of a class.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::number::{DecimalMark, is_missing};
use crate::ids::{Spelling, is_padded};
use crate::wording::quote;

/// A class. In bare cells `+1`, `1` and `1.0` are one. Whatever spells a number comes first, by value, and then words
/// by alphabet.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(untagged)]
#[allow(missing_docs)]
pub enum Label {
    Number(f64),
    Word(String),
}

impl Label {
    /// That of a cell, or of a setting.
    pub fn of(text: &str, mark: DecimalMark) -> Self {
        // The sum turns −0 into 0.
        let number = mark.parse(text).filter(|value| !value.is_nan()).map(|value| value + 0.0);
        number.map_or_else(|| Self::Word(text.into()), Self::Number)
    }

    /// That of a class, which stays text if it is a code or if its file says so.
    pub(super) fn of_class(text: &str, mark: DecimalMark, spelling: Spelling) -> Self {
        match Self::of(text, mark) {
            Self::Number(value)
                if is_padded(text) || spelling == Spelling::Exact && value.to_string() != text =>
            {
                Self::Word(text.into())
            }
            label => label,
        }
    }

    /// The place among `classes` of the one that `text` spells, or else of the only one with its value.
    pub fn find(text: &str, mark: DecimalMark, classes: &[Self]) -> Option<usize> {
        let value = Self::of(text, mark).value();
        let mut equals =
            (0..classes.len()).filter(|&place| value.is_some() && classes[place].value() == value);
        let spelt = classes.iter().position(|class| class.to_string() == text);
        spelt.or_else(|| equals.next().filter(|_| equals.next().is_none()))
    }

    /// Whether a table would take it for a missing cell, as it would `NA`.
    pub fn looks_missing(&self) -> bool {
        is_missing(&self.to_string())
    }

    fn value(&self) -> Option<f64> {
        match self {
            &Self::Number(value) => Some(value),
            Self::Word(word) => word.parse().ok().filter(|value: &f64| value.is_finite()),
        }
    }

    /// As a message names it.
    pub fn quoted(&self) -> String {
        match self {
            Self::Number(value) => value.to_string(),
            Self::Word(word) => quote(word),
        }
    }

    /// The order of the classes.
    pub fn order(&self, other: &Self) -> Ordering {
        let by_alphabet = |label: &Self| (label.to_string().to_lowercase(), label.to_string());
        let by_value = match (self.value(), other.value()) {
            (Some(one), Some(other)) => one.total_cmp(&other),
            (one, other) => other.is_some().cmp(&one.is_some()),
        };
        by_value.then_with(|| by_alphabet(self).cmp(&by_alphabet(other)))
    }
}

impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => value.fmt(formatter),
            Self::Word(word) => word.fmt(formatter),
        }
    }
}

impl Serialize for Label {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            &Self::Number(value) if value as i64 as f64 == value => {
                (value as i64).serialize(serializer)
            }
            Self::Number(value) => value.serialize(serializer),
            Self::Word(word) => word.serialize(serializer),
        }
    }
}
