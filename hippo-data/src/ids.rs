//! The one order of node ids and of a column's values.

use std::borrow::Cow;
use std::collections::HashSet;
use std::hash::Hash;

use crate::wording::merger;

/// The integer that `id` spells. NumPy and pandas write whole numbers as `3.0` or `3.000e+00`.
pub(crate) fn integer(id: &str) -> Option<i128> {
    const EXACT: f64 = (1u64 << 53) as f64;
    id.parse().ok().or_else(|| {
        let value: f64 = id.parse().ok().filter(|_| id.contains('.'))?;
        (value.fract() == 0.0 && value.abs() < EXACT).then_some(value as i128)
    })
}

/// The place from 0 of the node that `id` names, in a format that numbers its `nodes` from 1.
pub(crate) fn place(id: &str, nodes: usize) -> Option<usize> {
    id.parse::<usize>().ok()?.checked_sub(1).filter(|&place| place < nodes)
}

/// What a file says of its ids or values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// They are declared, or typed as text, so each spelling is one of its own.
    Exact,
    /// They are bare cells, in which `3.0` may be the number 3.
    Bare,
}

/// Distinct ids in their final order. They ascend if all are integers, and otherwise keep their order.
pub(crate) struct Ranking {
    pub ids: Vec<String>,
    /// The place in `ids` of each id that was given.
    pub places: Vec<usize>,
    /// Set if two spellings were taken for one number.
    pub warning: Option<String>,
}

impl Ranking {
    pub fn of(given: Vec<String>, spelling: Spelling) -> Self {
        let Some(values) = given.iter().map(|id| integer(id)).collect::<Option<Vec<_>>>() else {
            return Self { places: (0..given.len()).collect(), ids: given, warning: None };
        };
        let name = |index: usize| match spelling {
            Spelling::Exact => Cow::from(&given[index]),
            Spelling::Bare => canonical(&given[index]),
        };
        let mut order = Vec::from_iter(0..given.len());
        order.sort_unstable_by(|&a, &b| {
            values[a].cmp(&values[b]).then_with(|| name(a).cmp(&name(b)))
        });
        let mut ranking = Self { ids: Vec::new(), places: vec![0; given.len()], warning: None };
        for alike in order.chunk_by(|&a, &b| values[a] == values[b] && name(a) == name(b)) {
            alike.iter().for_each(|&index| ranking.places[index] = ranking.ids.len());
            ranking.ids.push(name(alike[0]).into_owned());
            if let &[one, other, ..] = alike {
                ranking
                    .warning
                    .get_or_insert_with(|| merger(&given[one.min(other)], &given[one.max(other)]));
            }
        }
        ranking
    }
}

/// Digits behind a zero, as in `007`. No program writes a number so, which makes it a code.
pub(crate) fn is_padded(id: &str) -> bool {
    id.len() > 1 && id.starts_with('0') && id.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn are_distinct(ids: impl IntoIterator<Item: Eq + Hash>) -> bool {
    let mut ids = ids.into_iter();
    let mut seen = HashSet::with_capacity(ids.size_hint().0);
    ids.all(|id| seen.insert(id))
}

/// The one spelling of a bare id, so that `+1` and `1.0` are `1`. A code such as `01` stays as it is.
pub(crate) fn canonical(id: &str) -> Cow<'_, str> {
    let plain = integer(id).filter(|_| !is_padded(id)).map(|value| value.to_string());
    plain.filter(|plain| plain != id).map_or(id.into(), Into::into)
}
