//! Notes and warnings.

use crate::ids::{Spelling, is_padded};
use crate::spelling::look_alikes;
use crate::wording::quote;

/// What a reader tells its user.
#[derive(Default)]
pub(crate) struct Remarks {
    pub notes: Vec<String>,
    /// Guesses that change the problem.
    pub warnings: Vec<String>,
}

impl Remarks {
    /// Names the first two `values` that may be one value misspelt. They may also be meant, as grades `a` and `A` are, so
    /// they are not merged. For bare words that is a guess. For codes, and where the file declares them, it is not.
    pub fn on_look_alikes(&mut self, values: &[String], spelling: Spelling) {
        let Some([first, second]) = look_alikes(values) else { return };
        let is_guess = spelling == Spelling::Bare && !is_padded(first) && !is_padded(second);
        let [first, second] = [first, second].map(quote);
        let remarks = if is_guess { &mut self.warnings } else { &mut self.notes };
        remarks.push(format!(
            "kept {first} and {second} apart; if they are one value, spell them alike"
        ));
    }
}
