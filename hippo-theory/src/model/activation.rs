//! The first two moments of the awake set, which are all that a mean square depends on.

use faer::Mat;
use hippo_core::activation::{Activation, Awake};
use hippo_core::unstable::stop_if_cancelled;
use hippo_core::{Instance, Stream};

use crate::obstacle::{NotApplicable, Obstacle, require};

/// Groups of agents that wake together.
#[derive(Debug, Clone)]
pub(crate) struct ActivationMoments {
    /// One group for each agent, or one of all agents if nobody ever sleeps.
    pub groups: Vec<Vec<usize>>,
    /// The probability that two groups both wake. Its diagonal has each group's own.
    pub together: Mat<f64>,
}

impl ActivationMoments {
    pub fn of(activation: &dyn Activation, agents: usize) -> Result<Self, NotApplicable> {
        let p = activation.probabilities(agents)?;
        if p.iter().all(|&p| p == 1.0) {
            return Ok(Self { groups: vec![(0..agents).collect()], together: Mat::ones(1, 1) });
        }
        let both = |i, j| activation.pair_probability(i, j, agents).unwrap_or(f64::NAN);
        let together =
            Mat::from_fn(
                agents,
                agents,
                |i, j| if i == j { p[i] } else { both(i.min(j), i.max(j)) },
            );
        require(
            together.is_all_finite(),
            Obstacle::Network,
            "the activation scheme does not give its pair probabilities",
        )?;
        Ok(Self { groups: (0..agents).map(|agent| vec![agent]).collect(), together })
    }
}

/// The awake agents of each round, as the driver draws them for this `seed`.
pub(crate) fn wakings(instance: &Instance, seed: u64) -> impl Iterator<Item = Awake> {
    let mut random = Stream::Activation.random(seed);
    let mut awake = Awake::none(instance.agents());
    std::iter::repeat_with(move || {
        stop_if_cancelled();
        awake.clear();
        instance.activation().draw(&mut awake, &mut random);
        awake.clone()
    })
}
