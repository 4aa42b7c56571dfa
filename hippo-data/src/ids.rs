//! The one order of node ids and of a column's values.

use std::borrow::Cow;
use std::collections::HashSet;
use std::hash::Hash;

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

/// Distinct ids in their final order, and the place of each given id in it. Integers ascend, and
/// two spellings of one are merged; any other ids keep their order.
pub(crate) fn rank(ids: Vec<String>) -> (Vec<String>, Vec<usize>) {
    let Some(integers) = ids.iter().map(|id| integer(id)).collect::<Option<Vec<_>>>() else {
        let places = (0..ids.len()).collect();
        return (ids, places);
    };
    drop(ids);
    let mut sorted = integers.clone();
    sorted.sort_unstable();
    sorted.dedup();
    let places = integers.iter().map(|id| sorted.partition_point(|other| other < id)).collect();
    (sorted.iter().map(i128::to_string).collect(), places)
}

pub(crate) fn are_distinct(ids: impl IntoIterator<Item: Eq + Hash>) -> bool {
    let mut ids = ids.into_iter();
    let mut seen = HashSet::with_capacity(ids.size_hint().0);
    ids.all(|id| seen.insert(id))
}

/// The one spelling of an id, so that `+1` and `01` are `1`.
pub(crate) fn canonical(id: &str) -> Cow<'_, str> {
    integer(id)
        .map(|value| value.to_string())
        .filter(|plain| plain != id)
        .map_or(id.into(), Into::into)
}
