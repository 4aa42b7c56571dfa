//! What can be wrong with a caller's input.

use std::fmt::Display;

use super::requirement::Requirement;

/// The result of a call that checks its input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input. How a run ended is a [`Status`](crate::Status), never an error.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside its range.
    #[error("{name} is {value}, but must be {allowed}")]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: String,
        /// The allowed range.
        allowed: String,
    },
    /// Two sizes that must agree do not.
    #[error("expected {expected} {what}, but got {found}")]
    Mismatch {
        /// What was counted.
        what: &'static str,
        /// The size that the rest of the input implies.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// Some agents cannot reach the others.
    #[error("the graph is not connected: {}", describe_components(.sizes))]
    Disconnected {
        /// The sizes of the components, largest first.
        sizes: Vec<usize>,
    },
    /// Along the arcs of a directed graph, some agents cannot reach the others.
    #[error("the directed graph is not strongly connected, so some agents never hear from others: {}", describe_components(.sizes))]
    NotStronglyConnected {
        /// The sizes of the strongly connected components, largest first.
        sizes: Vec<usize>,
    },
    /// An agent would be left without data.
    #[error("there are more agents ({agents}) than rows ({rows}); use fewer agents or more rows")]
    TooFewRows {
        /// The number of agents.
        agents: usize,
        /// The number of rows.
        rows: usize,
    },
    /// A row of the data cannot be used.
    #[error("row {row}: {cause}")]
    BadRow {
        /// The row, counted from 1.
        row: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A method cannot run on this instance.
    #[error("{method} {}", .needs.unmet())]
    Unsupported {
        /// The method's name.
        method: String,
        /// What the instance lacks.
        needs: Requirement,
    },
    /// Two choices are each valid, but not together.
    #[error("{first} cannot be used with {second}; {mend}")]
    Conflict {
        /// One choice.
        first: &'static str,
        /// The other.
        second: &'static str,
        /// What to do.
        mend: &'static str,
    },
    /// The objective is not a finite number near its optimum.
    #[error("the objective overflows; rescale the data, the weights or the constraint")]
    Overflow,
    /// The solver for the reference found no optimum.
    #[error(
        "no optimum was found, so the objective may be unbounded or too ill-conditioned; add an ℓ2 term, rescale the data, or stop on the residual"
    )]
    NoOptimum,
    /// Every row of a logistic problem has the same label, and nothing stops the margins from growing.
    #[error(
        "every row is of one class, so the logistic loss can always be lowered and has no minimiser; use data with both classes"
    )]
    OneClass,
    /// A direction that no penalty or constraint stops raises some margins of a logistic or softmax problem, and
    /// lowers none.
    #[error("{}; add an ℓ2 or an ℓ1 term", describe_separation(*.separated, *.rows))]
    Separable {
        /// The rows whose margins grow. If that is all of them, the objective tends to 0.
        separated: usize,
        /// The number of rows.
        rows: usize,
    },
    /// Such a direction takes the means of some counts of 0 towards 0, and changes no other mean.
    #[error("{}", describe_zero_counts(*.separated, *.rows))]
    ZeroCounts {
        /// The rows whose means fall. If that is all of them, the objective tends to 0.
        separated: usize,
        /// The number of rows.
        rows: usize,
    },
    /// No point meets all of the constraints.
    #[error("{} have an empty intersection, so no point meets them all; widen or remove one", describe_sets(.agents, *.with_g))]
    EmptyIntersection {
        /// Agents whose own constraints are in conflict, ascending.
        agents: Vec<usize>,
        /// Whether the constraint that all agents share is part of that conflict.
        with_g: bool,
    },
    /// A method or a reference is used with an instance that it was not made for.
    #[error("the {what} was made for another instance; make it from the one in use")]
    Foreign {
        /// Which of them.
        what: &'static str,
    },
    /// A loss breaks the contract of [`Loss`](crate::problem::loss::Loss).
    #[error("the loss of agent {agent}: {cause}")]
    BadLoss {
        /// The agent that holds it.
        agent: usize,
        /// Which method is wrong, and how.
        cause: &'static str,
    },
    /// The regulariser breaks the contract of [`Prox`](crate::problem::prox::Prox).
    #[error("the regulariser: {cause}")]
    BadProx {
        /// Which method is wrong, and how.
        cause: &'static str,
    },
    /// A failure in a method, a prox or an activation scheme of your own.
    #[error("{0}")]
    Custom(String),
}

impl Error {
    /// An [`Error::OutOfRange`].
    pub fn out_of_range(name: &'static str, value: impl Display, allowed: impl Display) -> Self {
        Self::OutOfRange { name, value: value.to_string(), allowed: allowed.to_string() }
    }

    /// Whether the objective has no optimum, but does have a limit above 0 that a run can approach.
    #[doc(hidden)]
    pub fn is_partial_separation(&self) -> bool {
        matches!(self, Self::Separable { separated, rows } | Self::ZeroCounts { separated, rows } if separated < rows)
    }
}

fn describe_separation(separated: usize, rows: usize) -> String {
    if separated == rows {
        "the classes are linearly separable, so the loss can always be lowered and has no minimiser"
            .into()
    } else if separated == 0 {
        "some classes are linearly separable from others, so some coefficients grow without bound and the loss has no minimiser".into()
    } else {
        format!(
            "the classes are linearly separable on {separated} of the {rows} rows, so some coefficients grow without bound and the loss has no minimiser"
        )
    }
}

fn describe_zero_counts(separated: usize, rows: usize) -> String {
    if separated == rows {
        "every count is 0, so the Poisson loss can always be lowered and has no minimiser; use data with a count above 0".into()
    } else {
        format!(
            "the features set apart {separated} of the {rows} rows, whose counts are all 0, so some coefficients grow without bound and the loss has no minimiser; add an ℓ2 or an ℓ1 term"
        )
    }
}

fn describe_sets(agents: &[usize], with_g: bool) -> String {
    let listed = Vec::from_iter(agents.iter().map(usize::to_string)).join(", ");
    let own = match (agents.len(), with_g) {
        (1, true) => format!("the constraint of agent {listed}"),
        (1, false) => format!("the constraints of agent {listed}"),
        _ => format!("the constraints of agents {listed}"),
    };
    if with_g { format!("the shared constraint and {own}") } else { own }
}

fn describe_components(sizes: &[usize]) -> String {
    const SHOWN: usize = 8;
    let listed: Vec<_> = sizes.iter().take(SHOWN).map(usize::to_string).collect();
    let rest = if sizes.len() > SHOWN { ", …" } else { "" };
    format!("it has {} components, of sizes {}{rest}", sizes.len(), listed.join(", "))
}

/// `value` if it is finite and `holds`.
pub(crate) fn require(name: &'static str, value: f64, holds: bool, allowed: &str) -> Result<f64> {
    if holds && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::out_of_range(name, format_args!("{value:?}"), allowed))
    }
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, true, "finite")
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, value > 0.0, "positive and finite")
}

/// For a quantity that is squared or divided by, where extremes would overflow in silence.
pub(crate) fn moderate(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, (1e-50..=1e50).contains(&value), "from 1e-50 to 1e50")
}

pub(crate) fn non_negative(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, value >= 0.0, "finite and at least 0")
}

pub(crate) fn share(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, (0.0..=1.0).contains(&value), "between 0 and 1")
}

pub(crate) fn positive_share(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, value > 0.0 && value <= 1.0, "above 0 and at most 1")
}

pub(crate) fn agent_index(name: &'static str, agent: usize, agents: usize) -> Result<usize> {
    if agent < agents {
        Ok(agent)
    } else {
        Err(Error::out_of_range(name, agent, format_args!("below {agents}: agents count from 0")))
    }
}

/// The coordinates that are left of `dimension` without the last `exempt`.
pub(crate) fn penalised(dimension: usize, exempt: usize) -> Result<usize> {
    dimension.checked_sub(exempt).ok_or_else(|| {
        Error::out_of_range(
            "the number of exempt coordinates",
            exempt,
            format_args!("at most {dimension}"),
        )
    })
}

pub(crate) fn same_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Mismatch { what, expected, found }) }
}
