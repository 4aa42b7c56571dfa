//! Values that are written the same way after a flag and in a TOML string.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A typed value that is stored as its text.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Text<T>(pub T);

impl<T: FromStr> FromStr for Text<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        text.parse().map(Self)
    }
}

impl<T: Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}

/// Numbers with commas between them. In TOML it may also be one number or an array.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct List<T>(pub Vec<T>);

impl<T: Clone> List<T> {
    /// One value for each of `count` places: the list itself, or its only entry repeated.
    pub fn spread(&self, count: usize, places: &str) -> Result<Vec<T>, String> {
        match &self.0[..] {
            [only] => Ok(vec![only.clone(); count]),
            all if all.len() == count => Ok(all.to_vec()),
            all => Err(format!(
                "got {} values for {count} {places}; give one for all, or one each",
                all.len()
            )),
        }
    }
}

impl<T: FromStr> FromStr for List<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim().split_terminator(',').map(number).collect::<Result<_, _>>().map(Self)
    }
}

impl<T: Display> Display for List<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.iter().map(T::to_string).collect::<Vec<_>>().join(","))
    }
}

impl<T: Serialize> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0[..] {
            [only] => only.serialize(serializer),
            all => all.serialize(serializer),
        }
    }
}

impl<'de, T: FromStr + DeserializeOwned> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text.parse().map_err(D::Error::custom),
            array @ toml::Value::Array(_) => array.try_into().map(Self).map_err(D::Error::custom),
            only => only.try_into().map(|only| Self(vec![only])).map_err(D::Error::custom),
        }
    }
}

/// A setting whose flag may be repeated. In TOML it is one value, or an array.
pub(super) fn one_or_many<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<Vec<T>>, D::Error> {
    let values = match toml::Value::deserialize(deserializer)? {
        array @ toml::Value::Array(_) => array,
        only => toml::Value::Array(vec![only]),
    };
    values.try_into().map(Some).map_err(D::Error::custom)
}

pub(super) fn number<T: FromStr>(text: &str) -> Result<T, String> {
    let kind = if "0.5".parse::<T>().is_ok() { "number" } else { "whole number from 0" };
    text.trim().parse().map_err(|_| format!("expected a {kind}, but got {text:?}"))
}

/// `name:argument` as its two parts.
pub(super) fn name_and_argument(text: &str) -> (&str, Option<&str>) {
    text.split_once(':').map_or((text, None), |(name, argument)| (name, Some(argument)))
}
