//! The directions in which a softmax objective is level, since only the differences between classes count.

use super::Problem;
use super::prox::{Prox, summands};

impl Problem {
    /// The first coordinate from which neither the ridge nor `g` acts on any coefficient of a feature with several
    /// outputs. Adding one number to all of such a feature's coefficients leaves the objective as it is.
    pub(crate) fn first_shiftable(&self) -> usize {
        let (d, outputs) = (self.dimension, self.outputs());
        if outputs == 1 {
            return d;
        }
        let acted_on = |term: &dyn Prox| term.term(d).map_or(d, |it| it.head);
        let terms = summands(self.regulariser()).into_iter().filter(|term| !term.is_zero());
        terms
            .map(acted_on)
            .fold(self.coordinates_with_ridge(), usize::max)
            .next_multiple_of(outputs)
    }

    /// The shift that makes each of those features' coefficients in `x` add up to 0.
    #[doc(hidden)]
    pub fn centring_shift(&self, x: &[f64]) -> Vec<f64> {
        let (first, outputs) = (self.first_shiftable(), self.outputs());
        let mut shift = vec![0.0; x.len()];
        for (shift, x) in shift[first..].chunks_mut(outputs).zip(x[first..].chunks(outputs)) {
            shift.fill(-x.iter().sum::<f64>() / outputs as f64);
        }
        shift
    }
}
