//! Small pieces of notes and messages.

use std::fmt::Display;

/// Text from a file, quoted and cut short.
pub(crate) fn quote(text: &str) -> String {
    const SHOWN: usize = 60;
    let (start, ellipsis) = shortened(text, SHOWN);
    format!("{start:?}{ellipsis}")
}

/// Another crate's message, which may quote any amount of the file, cut short.
pub(crate) fn clip(message: &str) -> String {
    const SHOWN: usize = 200;
    let (start, ellipsis) = shortened(message, SHOWN);
    format!("{start}{ellipsis}")
}

/// The first `characters` of `text`, and an ellipsis if it has more.
fn shortened(text: &str, characters: usize) -> (&str, &'static str) {
    text.char_indices().nth(characters).map_or((text, ""), |(end, _)| (&text[..end], "…"))
}

/// `1 row`, `2 rows`
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first few items, with commas between them.
pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 16;
    let mut items: Vec<_> = items.into_iter().take(SHOWN + 1).collect();
    items.iter_mut().skip(SHOWN).for_each(|last| *last = "…".into());
    items.join(", ")
}

/// A note for each tally above zero, as `verb N nouns`.
pub(crate) fn tallies<const N: usize>(
    tallies: [(&str, usize, &str); N],
) -> impl Iterator<Item = String> {
    let present = tallies.into_iter().filter(|&(_, number, _)| number > 0);
    present.map(|(verb, number, noun)| format!("{verb} {}", count(number, noun)))
}

/// The warning for two spellings that were read as one number.
pub(crate) fn merger(one: &str, other: &str) -> String {
    let [one, other] = [one, other].map(quote);
    format!(
        "took {one} and {other} for the same number; spell them alike, or add a letter to keep them apart"
    )
}

/// Why a file is refused whose first line counts something else than what follows.
pub(crate) fn miscounted(announced: usize, nouns: &str, found: impl Display) -> String {
    let remedy = "correct the number, or copy the whole file again";
    format!("it announces {announced} {nouns}, but {found} follow; {remedy}")
}

/// `FromStr` and `Display` for an enum whose variants are keywords. The first spelling is shown.
macro_rules! keywords {
    ($type:ty { $($variant:ident => $name:literal $(| $alias:literal)*),+ $(,)? }) => {
        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text.to_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err($crate::Error::syntax(
                        format_args!("one of {}", [$($name),+].join(", ")),
                        text,
                    )),
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(match self { $(Self::$variant => $name),+ })
            }
        }
    };
}
pub(crate) use keywords;
