//! Seeded choices that remember themselves, for a failure's message.

use hippo_core::{Random, Stream};
use rand::RngExt;

pub(crate) struct Draw {
    pub random: Random,
    choices: Vec<String>,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self { random: Stream::Analysis.random(seed), choices: Vec::new() }
    }

    pub fn pick<T: Clone + std::fmt::Debug>(&mut self, name: &str, options: &[T]) -> T {
        let choice = options[self.random.random_range(0..options.len())].clone();
        self.choices.push(format!("{name} {choice:?}"));
        choice
    }

    /// Nearly normal.
    pub fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.random.random::<f64>()).sum::<f64>() - 6.0
    }

    pub fn description(&self) -> String {
        self.choices.join(", ")
    }
}
