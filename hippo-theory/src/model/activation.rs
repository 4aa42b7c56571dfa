//! The first two moments of what happens in a round, which are all that a mean square depends on.

use faer::Mat;
use hippo_core::activation::{Activation, Awake};
use hippo_core::unstable::stop_if_cancelled;
use hippo_core::{Instance, Stream};

use crate::obstacle::{NotApplicable, Obstacle, require};

/// `p_ij`, or `None` if all agents always wake.
pub(crate) fn pair_probabilities(
    activation: &dyn Activation,
    agents: usize,
) -> Result<Option<Mat<f64>>, NotApplicable> {
    let p = activation.probabilities(agents)?;
    if p.iter().all(|&p| p == 1.0) {
        return Ok(None);
    }
    let both = |i, j| activation.pair_probability(i, j, agents).unwrap_or(f64::NAN);
    let together =
        Mat::from_fn(agents, agents, |i, j| if i == j { p[i] } else { both(i.min(j), i.max(j)) });
    require(
        together.is_all_finite(),
        Obstacle::Network,
        "the activation scheme does not give its pair probabilities",
    )?;
    Ok(Some(together))
}

/// What may happen in a round, or not.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Event {
    /// This agent wakes.
    pub agent: usize,
    /// And the message from this one of its edge ends arrives.
    pub end: Option<usize>,
}

/// The awake agents of each round, as the driver draws them for this `seed`.
pub(crate) fn wakings(instance: &Instance, seed: u64) -> impl Iterator<Item = Awake> {
    let mut random = Stream::Activation.random(seed);
    let mut awake = Awake::none(instance.agents());
    (0..).map(move |round| {
        stop_if_cancelled();
        awake.clear();
        instance.activation().draw_in(round, &mut awake, &mut random);
        awake.clone()
    })
}
