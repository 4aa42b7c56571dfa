//! Classes and counts, drawn from a linear model of some rows.

use hippo_core::{Random, Samples, Stream};
use rand::RngExt;
use rand_distr::{Exp1, Poisson, StandardNormal};

use crate::error::Result;

/// The root mean square of a class's predictions. Most rows then have a likely class, and few a sure one.
const CLASS_SPREAD: f64 = 2.0;
/// That of the logarithms of the counts' means, and their largest size.
const COUNT_SPREAD: f64 = 1.0;
const MOST_LOGARITHM: f64 = 10.0;

/// The features have used the stream of the seed itself.
fn random_of(seed: u64) -> Random {
    Stream::Data.random(!seed)
}

/// The predictions of a random model, with this root mean square.
fn predictions(rows: &Samples, spread: f64, random: &mut Random) -> Vec<f64> {
    let model = Vec::<f64>::from_iter((0..rows.features()).map(|_| random.sample(StandardNormal)));
    let raw = Vec::<f64>::from_iter(
        rows.iter().map(|row| row.entries().map(|(k, a)| a * model[k]).sum()),
    );
    let size = (raw.iter().map(|z| z * z).sum::<f64>() / raw.len() as f64).sqrt();
    raw.iter().map(|z| spread * z / size.max(f64::MIN_POSITIVE)).collect()
}

fn with_targets(rows: &Samples, targets: impl IntoIterator<Item = f64>) -> Result<Samples> {
    let mut samples = Samples::new(rows.features());
    rows.iter().zip(targets).try_for_each(|(row, target)| samples.push(row.entries(), target))?;
    Ok(samples)
}

/// The class with the highest prediction wins, once each has Gumbel noise.
pub(super) fn classes(rows: &Samples, classes: usize, seed: u64) -> Result<Samples> {
    let random = &mut random_of(seed);
    let mut winners = vec![(0.0, f64::NEG_INFINITY); rows.rows()];
    for class in 0..classes {
        for (winner, z) in winners.iter_mut().zip(predictions(rows, CLASS_SPREAD, random)) {
            let noisy = z - random.sample::<f64, _>(Exp1).ln();
            if noisy > winner.1 {
                *winner = (class as f64, noisy);
            }
        }
    }
    with_targets(rows, winners.into_iter().map(|(class, _)| class))
}

pub(super) fn counts(rows: &Samples, seed: u64) -> Result<Samples> {
    let random = &mut random_of(seed);
    let logarithms = predictions(rows, COUNT_SPREAD, random);
    let count = |z: f64| {
        let mean = z.clamp(-MOST_LOGARITHM, MOST_LOGARITHM).exp();
        Poisson::new(mean).map_or(0.0, |law| random.sample(law))
    };
    with_targets(rows, logarithms.into_iter().map(count))
}
