//! Who has won a race.

use serde::Serialize;

use super::Analysis;
use crate::study::results::{Axis, Keys};

/// A series at its best setting. Each cost is the median over the seeds, or `None` unless most reached the tolerance.
#[derive(Debug, Serialize)]
pub(crate) struct Standing {
    pub method: String,
    pub tuned: Keys,
    pub runs: usize,
    pub reached: usize,
    pub rounds: Option<f64>,
    pub time: Option<f64>,
    pub bits_sent: Option<f64>,
    /// The median relative loss at the end, unless most diverged.
    pub final_loss: Option<f64>,
}

impl Analysis<'_> {
    /// From the best to the worst, by the cost that tuning minimises.
    pub(crate) fn standings(&self) -> Vec<Standing> {
        let finite = |value: f64| value.is_finite().then_some(value);
        let mut series =
            Vec::from_iter(self.series().into_iter().map(|it| (it, self.cost(it, self.tune_by))));
        series.sort_by(|(_, a), (_, b)| {
            a.median.total_cmp(&b.median).then(a.final_loss.total_cmp(&b.final_loss))
        });
        let standings = series.into_iter().map(|(runs, cost)| {
            let [rounds, time, bits_sent] = [Axis::Rounds, Axis::Time, Axis::BitsSent]
                .map(|axis| finite(self.cost(runs, axis).median));
            Standing {
                method: runs.configuration.series.clone(),
                tuned: runs.configuration.tuned.clone(),
                runs: cost.runs,
                reached: cost.reached,
                rounds,
                time,
                bits_sent,
                final_loss: finite(cost.final_loss),
            }
        });
        standings.collect()
    }
}
