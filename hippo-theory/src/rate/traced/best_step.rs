//! The step with the best certified rate.
//!
//! No certificate beats the slowest quadratic, which is cheap to find. So the search first finds the step that is best for
//! that, and then certifies it and its neighbours for as long as one of them could still win.

use crate::obstacle::NotApplicable;

/// The factor on the step is sought within 2 to the power of plus or minus this.
const MOST_DOUBLINGS: usize = 40;
const GOLDEN_SECTIONS: usize = 12;
/// The factor between neighbours that are certified, and the most of them on each side.
const NEIGHBOUR: f64 = 0.93;
const MOST_NEIGHBOURS: i32 = 40;

/// The factor at which a `decay` peaks. Too long a step diverges, and a short one is slow.
pub(super) fn peak(
    decay: impl Fn(f64) -> Result<f64, NotApplicable>,
) -> Result<f64, NotApplicable> {
    let (mut scale, mut best) = (1.0, decay(1.0)?);
    for factor in [0.5, 2.0] {
        for _ in 0..MOST_DOUBLINGS {
            let next = decay(factor * scale)?;
            if next <= best && (best > 0.0 || factor > 1.0) {
                break;
            }
            (scale, best) = (factor * scale, next);
        }
    }
    // A golden section of the longer side, on the logarithm of the factor.
    let golden = 0.5 * (3.0 - 5f64.sqrt());
    let (mut low, mut high) = (0.5 * scale, 2.0 * scale);
    for _ in 0..GOLDEN_SECTIONS {
        let far = if high / scale > scale / low { high } else { low };
        let mut other = scale * (far / scale).powf(golden);
        let value = decay(other)?;
        if value > best {
            (scale, other, best) = (other, scale, value);
        }
        *(if other < scale { &mut low } else { &mut high }) = other;
    }
    Ok(scale)
}

/// The factors to certify, outwards from a `peak`: first the shorter steps, and then the longer.
pub(super) fn sides(peak: f64) -> [Vec<f64>; 2] {
    [(0, 1), (1, -1)].map(|(first, sign)| {
        (first..MOST_NEIGHBOURS).map(|place| peak * NEIGHBOUR.powi(sign * place)).collect()
    })
}
