//! Multiplies the weight of each row by that of its class.

use hippo_core::Samples;
use hippo_data::{DataSet, DecimalMark, Label};

use super::settings::ClassWeights;
use crate::error::{Error, InSetting, Result};

const KEY: &str = "class-weight";

pub(super) fn apply(weights: &ClassWeights, data: &mut DataSet) -> Result<()> {
    let classes = data.encoding.labels.classes();
    if classes.is_empty() {
        return Err(Error::setting(KEY, "needs ‹loss = logistic› or ‹loss = softmax›"));
    }
    // The target −1 is the class at place 0.
    let rows = || data.samples.iter().map(|row| (row.target().max(0.0) as usize, row.weight()));
    let mut factors = vec![1.0; classes.len()];
    match weights {
        ClassWeights::Balanced => {
            let mut totals = vec![0.0; classes.len()];
            rows().for_each(|(class, weight)| totals[class] += weight);
            let mean = totals.iter().sum::<f64>() / classes.len() as f64;
            factors =
                totals.iter().map(|&total| if total > 0.0 { mean / total } else { 1.0 }).collect();
        }
        ClassWeights::Listed(entries) => {
            for (label, weight) in entries {
                let place = Label::find(label, DecimalMark::Point, &classes).ok_or_else(|| {
                    let label = Label::of(label, DecimalMark::Point);
                    let known = Vec::from_iter(classes.iter().map(Label::quoted)).join(", ");
                    Error::setting(
                        KEY,
                        format_args!("{} is not a class; the classes are {known}", label.quoted()),
                    )
                })?;
                factors[place] = *weight;
            }
        }
    }
    let weights = rows().map(|(class, weight)| weight * factors[class]).collect();
    let samples = std::mem::replace(&mut data.samples, Samples::new(0));
    data.samples = samples.with_weights(weights).in_setting(KEY)?;
    Ok(())
}
