//! The methods that can be asked for by name.

use std::fmt;
use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use hippo_core::method::RIVALS;
use hippo_core::unstable::Rival;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum MethodName {
    Hippo,
    Rival(&'static Rival),
}

static ALL: LazyLock<Vec<MethodName>> = LazyLock::new(|| {
    [MethodName::Hippo].into_iter().chain(RIVALS.map(MethodName::Rival)).collect()
});
static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| ALL.iter().map(|it| it.as_str()).collect());

impl MethodName {
    pub fn rival(self) -> Option<&'static Rival> {
        if let Self::Rival(rival) = self { Some(rival) } else { None }
    }

    fn as_str(self) -> &'static str {
        self.rival().map_or("hippo", |rival| rival.name)
    }
}

impl fmt::Display for MethodName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

impl ValueEnum for MethodName {
    fn value_variants<'a>() -> &'a [Self] {
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(self.as_str().into())
    }
}

impl Serialize for MethodName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for MethodName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::from_str(&name, false).map_err(|_| de::Error::unknown_variant(&name, &NAMES))
    }
}
