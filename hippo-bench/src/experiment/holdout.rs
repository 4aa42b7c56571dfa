//! Sets rows aside, for scoring a solution.

use hippo_core::rand::seq::SliceRandom;
use hippo_core::{Samples, Stream};
use hippo_data::{DataSet, Precedent};

use super::files::read_after;
use super::settings::{Fold, Settings, Text};
use crate::error::{Error, Result};
use crate::text::number::counted;

/// Some rows of the `data`, which are taken from it, or those of the test file. Data that comes split keeps its `sizes` right.
pub(super) fn set_aside(
    settings: &Settings,
    data: &mut DataSet,
    sizes: &mut Option<Vec<usize>>,
) -> Result<Option<Samples>> {
    let (test, holdout) = (&settings.data.test, settings.data.holdout);
    if test.is_some() && holdout.is_some() {
        return Err(Error::conflict("give ‹test› or ‹holdout›, not both"));
    }
    if settings.own.loss.is_some()
        && (test.is_some() || holdout.is_some() || settings.fold.is_some())
    {
        return Err(Error::conflict(
            "your own loss makes no predictions, so no rows can be held out to score it",
        ));
    }
    let mut rows = None;
    if let Some(share) = holdout {
        // One row each time that the running share passes a whole number.
        let is_taken =
            |place: usize| ((place + 1) as f64 * share).round() > (place as f64 * share).round();
        let taken = take("holdout", is_taken, settings.seed(), data, sizes)?;
        data.notes.push(format!(
            "held out {}, and fitted {}",
            counted(taken.rows(), "row"),
            data.samples.rows()
        ));
        rows = Some(taken);
    }
    if let Some(Fold { index, count }) = settings.fold {
        return take("folds", |place| place % count == index, !settings.seed(), data, sizes)
            .map(Some);
    }
    let Some(Text(source)) = test else { return Ok(rows) };
    let precedent = Precedent { encoding: data.encoding.clone(), reads_targets: true };
    let test = read_after(precedent, ("test", source), &settings.data)?;
    let of_test =
        |messages: Vec<String>| messages.into_iter().map(|it| format!("in the test data, {it}"));
    data.notes.extend(of_test(test.notes));
    data.warnings.extend(of_test(test.warnings));
    Ok(Some(test.samples))
}

/// Shuffles the rows, sorts them by their agents and classes, and takes those at some places. So each agent and each
/// class gives its share.
fn take(
    key: &'static str,
    is_taken: impl Fn(usize) -> bool,
    seed: u64,
    data: &mut DataSet,
    sizes: &mut Option<Vec<usize>>,
) -> Result<Samples> {
    let rows = data.samples.rows();
    let agents = match (&*sizes, &data.row_groups) {
        (Some(sizes), _) => (0..).zip(sizes).flat_map(|(agent, &size)| vec![agent; size]).collect(),
        (None, Some(groups)) => groups.of_row().to_vec(),
        (None, None) => vec![0; rows],
    };
    let has_classes = !data.encoding.labels.classes().is_empty();
    let class = |row: usize| if has_classes { data.samples.targets()[row] as i64 } else { 0 };
    let mut order = Vec::from_iter(0..rows);
    order.shuffle(&mut Stream::HeldOut.random(seed));
    order.sort_by_key(|&row| (agents[row], class(row)));

    let mut taken = vec![false; rows];
    for (_, &row) in order.iter().enumerate().filter(|&(place, _)| is_taken(place)) {
        taken[row] = true;
        sizes.iter_mut().for_each(|sizes| sizes[agents[row]] -= 1);
    }
    let count = taken.iter().filter(|&&is_taken| is_taken).count();
    if count == 0 || count == rows {
        let cause = format_args!(
            "it would hold out {count} of the {}, but both parts need some",
            counted(rows, "row")
        );
        return Err(Error::setting(key, cause));
    }
    Ok(data.take_rows(&taken)?)
}
