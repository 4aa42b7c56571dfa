//! The name of a class.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::number::DecimalMark;
use crate::wording::quote;

/// A class. `+1`, `1` and `1.0` are one. Numbers come first, by value, and then words by alphabet.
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

    /// As a message names it.
    pub fn quoted(&self) -> String {
        match self {
            Self::Number(value) => value.to_string(),
            Self::Word(word) => quote(word),
        }
    }

    /// The order of the classes.
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(one), Self::Number(other)) => one.total_cmp(other),
            (Self::Word(a), Self::Word(b)) => (a.to_lowercase(), a).cmp(&(b.to_lowercase(), b)),
            (Self::Number(_), Self::Word(_)) => Ordering::Less,
            (Self::Word(_), Self::Number(_)) => Ordering::Greater,
        }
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
