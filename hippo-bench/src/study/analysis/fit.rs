//! The rate that a run shows.

/// A squared distance this far below its start is mostly rounding.
const ROUNDING: f64 = 1e-22;

/// A plateau above this part of the start is a bias, and the run has no rate.
const BIAS: f64 = 1e-16;

const MIN_POINTS: usize = 5;
/// The distance must fall to this part of itself over the fitted rounds.
const LEAST_FALL: f64 = 0.1;
/// A run has levelled off unless its distance halves after this share of its rounds.
const LATE: f64 = 0.75;
/// Measurements within this factor of a plateau are bent by it.
const PLATEAU_MARGIN: f64 = 1e4;

/// 1 less the factor per round on `distances`, by least squares on their logarithms over the
/// later half of the rounds above the floor. `None` unless they fall tenfold there.
pub(super) fn decay(rounds: &[f64], distances: &[f64]) -> Option<f64> {
    let floor = floor(rounds, distances)?;
    let end = distances.iter().position(|&distance| distance <= floor).unwrap_or(distances.len());
    let last = *rounds[..end].last()?;
    let start = rounds[..end].partition_point(|&round| round < 0.5 * last);
    let rounds = &rounds[start..end];
    let logs = distances[start..end].iter().map(|it| it.ln());
    if rounds.len() < MIN_POINTS {
        return None;
    }
    let centre = rounds.iter().sum::<f64>() / rounds.len() as f64;
    let spread: f64 = rounds.iter().map(|round| (round - centre).powi(2)).sum();
    let slope =
        rounds.iter().zip(logs).map(|(round, log)| (round - centre) * log).sum::<f64>() / spread;
    (slope * (last - rounds[0]) <= LEAST_FALL.ln()).then(|| -slope.exp_m1())
}

/// The level below which measurements say nothing of the rate.
fn floor(rounds: &[f64], distances: &[f64]) -> Option<f64> {
    let start = *distances.first()?;
    let last = *rounds.last()?;
    let lowest = |part: &[f64]| part.iter().copied().fold(f64::INFINITY, f64::min);
    let (early, late) = distances.split_at(rounds.partition_point(|&round| round < LATE * last));
    if lowest(late) < 0.5 * lowest(early) {
        return Some(ROUNDING * start);
    }
    let plateau = lowest(distances);
    (plateau <= BIAS * start).then(|| (PLATEAU_MARGIN * plateau).max(ROUNDING * start))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decay_of(rounds: u32, distance: impl Fn(f64) -> f64) -> Option<f64> {
        let rounds = Vec::from_iter((0..=rounds).map(f64::from));
        decay(&rounds, &Vec::from_iter(rounds.iter().map(|&round| distance(round))))
    }

    #[test]
    fn the_fit_skips_the_transient_and_the_floor() {
        for (rounds, floor) in [(400, 0.0), (3000, 1e-30), (3000, 1e-18)] {
            let decay = decay_of(rounds, |t| 0.5f64.powf(t) + 1e-3 * 0.95f64.powf(t) + floor);
            assert!((decay.unwrap() - 0.05).abs() < 1e-6, "{decay:?} with a floor of {floor}");
        }
    }

    #[test]
    fn a_biased_a_growing_or_a_short_run_has_no_rate() {
        assert_eq!(decay_of(1000, |t| 0.9f64.powf(t) + 1e-6), None);
        assert_eq!(decay_of(100, |t| 1.1f64.powf(t)), None);
        assert_eq!(decay_of(3, |t| 0.01f64.powf(t)), None);
        assert_eq!(decay_of(100, |_| 0.0), None);
    }
}
