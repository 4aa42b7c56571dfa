//! Listens to a synchronous method's exchanges, to learn which of them wait for others.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::linalg::Field;

#[derive(Default)]
pub(crate) struct Tap(Mutex<Log>);

#[derive(Default)]
struct Log {
    /// A fingerprint of what each exchange has sent. They are all alike unless some are to be jolted.
    sent: Vec<u64>,
    /// Whether to falsify what each exchange delivers.
    jolts: Vec<bool>,
}

impl Tap {
    /// Notes an exchange of `x`, and returns what to add to every number that it delivers.
    pub fn hears(&self, x: &Field) -> f64 {
        let Log { sent, jolts } = &mut *self.log();
        let entries = || x.iter().flatten();
        let mut hasher = DefaultHasher::new();
        if !jolts.is_empty() {
            entries().for_each(|entry| entry.to_bits().hash(&mut hasher));
        }
        let is_jolted = jolts.get(sent.len()) == Some(&true);
        sent.push(hasher.finish());
        // No two jolts are alike, so that they cannot cancel.
        let size = || {
            entries().fold(1.0, |size: f64, entry| size.max(entry.abs()))
                * (sent.len() as f64).sqrt()
        };
        if is_jolted { size() } else { 0.0 }
    }

    /// The fingerprints since the last call. From now on it applies these `jolts`.
    pub fn restart(&self, jolts: Vec<bool>) -> Vec<u64> {
        std::mem::replace(&mut *self.log(), Log { sent: Vec::new(), jolts }).sent
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
