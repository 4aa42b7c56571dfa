//! Finds the features whose large means make them look dependent, as the powers of a year do.

use hippo_core::Samples;

use super::spread::spreads;

/// A feature is lost in a Hessian's rounding if the others explain all but this part of its square.
const LOST: f64 = 1e-11;
/// It is dependent with any centre if they explain all but this part of its variance.
const DEPENDENT: f64 = 1e-14;
/// The test costs the square of the number of features that it looks at.
const MOST_FEATURES: usize = 64;

/// A centre for each feature, if centring recovers one that would be lost beside an intercept. Each entry is within
/// a factor of 2 of its centre, so by Sterbenz's lemma the subtraction is exact. Any other feature has the centre 0.
pub(super) fn needed_centres(samples: &Samples) -> Option<Vec<f64>> {
    let spreads = spreads(samples);
    let centre =
        |k: usize| Some(spreads[k].mean).filter(|_| spreads[k].is_near_its_mean(samples.rows()));
    let centres = Vec::from_iter((0..spreads.len()).map(|k| centre(k).unwrap_or(0.0)));
    let offset =
        Vec::from_iter((0..centres.len()).filter(|&k| centres[k] != 0.0).take(MOST_FEATURES));

    // In units of its mean, so that the square of the uncentred feature is about the number of rows.
    let mut columns = vec![Vec::with_capacity(samples.rows()); offset.len()];
    for (k, value) in samples.iter().flat_map(|row| row.entries()) {
        if let Ok(place) = offset.binary_search(&k) {
            columns[place].push((value - centres[k]) / centres[k]);
        }
    }
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut column in columns {
        let centred = dot(&column, &column);
        for earlier in &basis {
            let share = dot(&column, earlier) / dot(earlier, earlier);
            column.iter_mut().zip(earlier).for_each(|(entry, earlier)| *entry -= share * earlier);
        }
        match dot(&column, &column) {
            own if own <= DEPENDENT * centred => {}
            own if own < LOST * samples.rows() as f64 => return Some(centres),
            _ => basis.push(column),
        }
    }
    None
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
