//! Declares a group of settings. One entry gives a setting its flag, its TOML key, its help and its rules.

use super::text::List;
use crate::error::{Error, Result};

/// Each entry is a doc comment, which is the `--help`, any `#[arg]` of clap, and `name: Type`. The name
/// `mu_z` gives the flag `--mu-z`, the key `mu-z` and a field of type `Option<Type>`. These may follow, in this order:
///
/// | Rule | Meaning |
/// |---|---|
/// | `default = VALUE` | What a run takes, and saves, if it is left out. A method of the same name returns the value. |
/// | `range = NAME` | The [`Range`] of a number, or of each number in a list. |
/// | `only_for = [TAKER, …]` | Any other method refuses it. A taker is `Hippo`, or the baselines with a parameter of that name. |
/// | `replaces = [name, …]` | Giving it clears these from a lower layer, such as the file under the flags. |
macro_rules! settings {
    (
        $(#[$group_attribute:meta])*
        struct $group:ident {$(
            $(#[$attribute:meta])*
            $name:ident: $type:ty
            $(, default = $default:expr)?
            $(, range = $range:ident)?
            $(, only_for = [$($taker:ident),+])?
            $(, replaces = [$($rival:ident),+])?;
        )+}
    ) => {
        #[derive(Debug, Clone, Default, PartialEq, clap::Args, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        $(#[$group_attribute])*
        pub(crate) struct $group {$(
            #[arg(long)]
            $(#[$attribute])*
            pub $name: Option<$type>,
        )+}

        // Not every group has a use for every one of these.
        #[allow(dead_code, unused_mut, unused_variables)]
        impl $group {
            $($(
                pub fn $name(&self) -> $type {
                    self.$name.clone().unwrap_or($default)
                }
            )?)+

            /// These settings, with whatever `winner` gives taking their place.
            pub fn overridden_by(&self, winner: &Self) -> Self {
                let mut lower = self.clone();
                $($(
                    if winner.$name.is_some() {
                        $(lower.$rival = None;)+
                    }
                )?)+
                Self { $($name: winner.$name.clone().or(lower.$name)),+ }
            }

            /// These settings, with the defaults that `method` takes for those that are left out.
            pub fn with_defaults(&self, method: super::MethodName) -> Self {
                let mut defaults = Self::default();
                $($(defaults.$name = Some($default);)?)+
                defaults.taken_by(method).overridden_by(self)
            }

            /// An error if a number is out of its range.
            pub fn check_ranges(&self) -> $crate::error::Result<()> {
                $($(
                    if let Some(value) = &self.$name {
                        super::declare::Range::$range.check(super::declare::key!($name), value)?;
                    }
                )?)+
                Ok(())
            }

            /// These settings, without those that `method` would ignore.
            pub fn taken_by(&self, method: super::MethodName) -> Self {
                let mut taken = self.clone();
                $($(
                    taken.$name.take_if(|_| !($(super::declare::takes!(method, $taker))||+));
                )?)+
                taken
            }

            /// The key of a setting that is given, but that `method` would ignore.
            pub fn ignored_by(&self, method: super::MethodName) -> Option<&'static str> {
                $($(
                    if self.$name.is_some() && !($(super::declare::takes!(method, $taker))||+) {
                        return Some(super::declare::key!($name));
                    }
                )?)+
                None
            }
        }
    };
}
pub(super) use settings;

macro_rules! takes {
    ($method:ident, Hippo) => {
        $method == super::MethodName::Hippo
    };
    ($method:ident, $parameter:ident) => {
        $method.rival().is_some_and(|it| it.has(hippo_core::unstable::Parameter::$parameter))
    };
}
pub(super) use takes;

/// A field's name as its key, which errors need as a `&'static str`.
macro_rules! key {
    ($name:ident) => {{
        static KEY: std::sync::LazyLock<String> =
            std::sync::LazyLock::new(|| stringify!($name).replace('_', "-"));
        KEY.as_str()
    }};
}
pub(super) use key;

/// The finite numbers that a setting allows.
#[derive(Clone, Copy)]
pub(super) enum Range {
    AtLeastZero,
    AboveZero,
    AtLeastOne,
    ProperShare,
    /// Small enough that its square and its cube do not overflow.
    Moderate,
}

impl Range {
    pub fn check(self, key: &'static str, setting: &impl Numbers) -> Result<()> {
        let (holds, allowed): (fn(f64) -> bool, _) = match self {
            Self::AtLeastZero => (|value| value >= 0.0, "at least 0"),
            Self::AboveZero => (|value| value > 0.0, "above 0"),
            Self::AtLeastOne => (|value| value >= 1.0, "at least 1"),
            Self::ProperShare => (|value| value > 0.0 && value < 1.0, "above 0 and below 1"),
            Self::Moderate => (|value| value.abs() <= 1e50, "from -1e50 to 1e50"),
        };
        match setting.numbers().into_iter().find(|&value| !(value.is_finite() && holds(value))) {
            Some(value) => Err(Error::setting(
                key,
                format_args!("{value:?} is out of range; give a finite number {allowed}"),
            )),
            None => Ok(()),
        }
    }
}

/// The type of a setting that can have a [`Range`].
pub(super) trait Numbers {
    fn numbers(&self) -> Vec<f64>;
}

impl Numbers for f64 {
    fn numbers(&self) -> Vec<f64> {
        vec![*self]
    }
}

impl Numbers for u64 {
    fn numbers(&self) -> Vec<f64> {
        vec![*self as f64]
    }
}

impl Numbers for List<f64> {
    fn numbers(&self) -> Vec<f64> {
        self.0.clone()
    }
}
