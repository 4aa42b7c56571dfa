//! What a run's next rounds depend on, beside its state and its parameters. A certificate starts from this.

use serde::{Deserialize, Serialize};

use super::Hippo;
use super::round::Form;
use super::step::StepMemory;
use super::steps::System;
use crate::linalg::Field;

/// The penalties stay as they are until an agent has woken so many more times, and has stepped.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Countdown {
    pub agent: usize,
    pub wakings: u64,
}

/// Of a run in which all agents have one version of the penalties.
#[derive(Debug, Clone)]
pub struct Outlook {
    /// `None` if the penalties never change again.
    pub countdown: Option<Countdown>,
    /// For each edge end, its message less the one that the other end holds. `None` where no message is ever lost.
    pub lags: Option<Field>,
    /// For each agent.
    pub memories: Vec<Option<StepMemory>>,
}

impl Hippo {
    /// `None` while new penalties are on their way.
    #[doc(hidden)]
    pub fn outlook(&self) -> Option<Outlook> {
        let countdown = match &self.waves {
            Some(waves) if !self.has_final_penalties() => waves.countdown()?,
            _ => None,
        };
        let memories = self.workers.iter().flat_map(|worker| {
            let steps = &worker.steps;
            steps.stretch.clone().map(move |agent| {
                match steps.system(agent, self.operators.newton.kind(agent, self.round)) {
                    System::Own(own) => steps.own.get(own as usize)?.memory(self.x.dimension()),
                    System::Constant(..) => None,
                }
            })
        });
        Some(Outlook { countdown, lags: self.lags(), memories: memories.collect() })
    }

    fn lags(&self) -> Option<Field> {
        let Form::Ends(mail) = &self.form else { return None };
        let graph = self.operators.graph();
        let lag = |end: usize, k: usize| mail.sent[end][k] - mail.received[graph.opposite(end)][k];
        let lags = || Field::from_fn(graph.end_count(), self.x.dimension(), lag);
        (!self.operators.instance.is_reliable()).then(lags)
    }
}
