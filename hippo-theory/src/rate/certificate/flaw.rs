//! Why a certificate proves less than it claims.

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("{0}")]
    Malformed(&'static str),
    #[error("the basis is singular, or does not fit the face of g")]
    Basis,
    #[error("an agent's system is singular to rounding")]
    SingularStep,

    #[error("the Lyapunov matrix is not symmetric")]
    Asymmetric,
    #[error("the decay is not between 0 and 1")]
    Decay,
    #[error("a multiplier is negative")]
    NegativeMultiplier,
    #[error("the memory's multiplier is too large for the leader's probability of waking")]
    MemoryLingers,
    #[error("`distance_ratio` times the Lyapunov function does not bound the squared distance")]
    Distance,
    #[error("`reach_ratio` times the Lyapunov function does not bound the x_i and θ")]
    Reach,
    #[error("the Lyapunov function does not fall by the decay in every round")]
    Fall,

    #[error("the optimum is not a fixed point of the method")]
    NoRest,

    #[error("a recurrence proves nothing about this kind of run, or from this start")]
    NoRecurrence,
    #[error("the recurrence's energy does not fall by the decay in every round")]
    EnergyRises,
    #[error("the recurrence's energy does not bound the x_i")]
    EnergyIndefinite,

    #[error("a loss is too far from its quadratic for the safeguard to leave a step whole")]
    Spread,
    #[error("a loss curves along a direction that is said to be flat")]
    NotFlat,
    #[error("an agent may go where its loss is not nearly a quadratic")]
    LeavesRadius,
    #[error("the safeguard may alter a gradient step")]
    FailsSafeguard,
    #[error("a coordinate of θ may meet a kink or a bound of g")]
    MeetsKink,
    #[error("a coordinate of θ may leave its kink or bound")]
    LeavesKink,

    #[error("`{0}` is not what follows from the rest of the file")]
    Claim(String),
}

/// An error with this `flaw`, unless the condition `holds`.
pub(super) fn demand(holds: bool, flaw: Flaw) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(flaw) }
}
