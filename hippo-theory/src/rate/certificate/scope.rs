//! What a certificate covers, in words.

use hippo_core::hippo::ProxAt;

use super::{Certificate, Coverage, Grounds, Origin, Premises, Subject};
use crate::model::Regulariser;

impl Certificate {
    /// In one or two sentences.
    #[doc(hidden)]
    pub fn scope(&self) -> String {
        match &self.grounds {
            Grounds::Hippo(premises, _) => self.scope_for_hippo(premises),
            Grounds::Traced(proof) => proof.problem.scope(),
        }
    }

    /// Whether it is about one run, and not about all with some constants.
    #[doc(hidden)]
    pub fn has_data(&self) -> bool {
        match &self.grounds {
            Grounds::Hippo(premises, _) => matches!(premises.origin, Origin::Played(_)),
            Grounds::Traced(proof) => proof.problem.optimum.is_some(),
        }
    }

    /// Whether its bound is on an expectation.
    #[doc(hidden)]
    pub fn is_on_the_mean(&self) -> bool {
        match &self.grounds {
            Grounds::Hippo(premises, _) => {
                premises.iteration.is_random() && self.covers != Coverage::Tail
            }
            Grounds::Traced(proof) => proof.problem.is_random(),
        }
    }

    /// The problem, in a line.
    #[doc(hidden)]
    pub fn problem(&self) -> String {
        match &self.grounds {
            Grounds::Hippo(premises, _) => premises.description(),
            Grounds::Traced(proof) => proof.problem.description(),
        }
    }

    fn scope_for_hippo(&self, premises: &Premises) -> String {
        let iteration = &premises.iteration;
        let subject = match (self.covers, &premises.origin) {
            (_, Origin::Anywhere { .. }) => "all losses with these constants, and any convex g",
            (Coverage::Class, _) => "all losses with this run's bounds on their curvature",
            (Coverage::Tail, _) => "this run once it is near the optimum",
            _ if matches!(iteration.regulariser, Regulariser::Convex) => {
                "this run, whichever coordinates g holds on the way"
            }
            _ => "this run",
        };
        let end = self.until_round.map_or(String::new(), |round| format!(", until round {round}"));
        let mut scope = format!("The proof covers {subject}{end}, in exact arithmetic.");
        let round = self.from_round;
        if round > 0 {
            let seed = if iteration.is_random() { " with the run's seed" } else { "" };
            scope += &format!(
                " It takes the state and the penalties in round {round} from a simulation{seed}."
            );
        }
        scope
    }
}

impl Premises {
    fn description(&self) -> String {
        let iteration = &self.iteration;
        let mut parts =
            vec![format!("{} agents and {} edges", iteration.agents(), iteration.edges.len())];
        if let Origin::Played(played) = &self.origin {
            parts.push(format!("dimension {}", played.optimum.len()));
        }
        parts.push(match (&iteration.regulariser, iteration.prox_at) {
            (Regulariser::Zero, _) => "no g".into(),
            (_, ProxAt::All) => "g at every agent".into(),
            _ => format!("g at agent {}", iteration.leader),
        });
        parts.push(
            if iteration.activation.is_some() { "random wakings" } else { "all awake" }.into(),
        );
        parts.push(iteration.links.map_or("reliable links".into(), |links| {
            format!("{:.3}% of messages arrive", 100.0 * links.up * links.delivery)
                .replace(".000%", "%")
        }));
        parts.join(", ")
    }
}

impl Subject {
    fn scope(&self) -> String {
        let losses = if self.optimum.is_some() {
            "all losses with this run's bounds on their curvature"
        } else {
            "all losses with these constants"
        };
        let g = if self.has_g { "any convex g" } else { "g = 0" };
        let mut scope = format!(
            "The proof covers {losses}, and {g}, in exact arithmetic. It is about the linear step that was traced from the method's code."
        );
        if self.optimum.is_some() {
            scope += " The constant is for this run's optimum.";
        }
        if let rounds @ 2.. = self.rounds_per_step {
            scope += &format!(
                " A step takes {rounds} rounds, and the bound is on the x_i at the end of the last whole one."
            );
        }
        scope
    }

    fn description(&self) -> String {
        let g = if self.has_g { "any convex g" } else { "no g" };
        let wakings = if self.is_random() { "random wakings" } else { "all awake" };
        let low = self.losses.iter().map(|&[low, _]| low).fold(f64::INFINITY, f64::min);
        format!(
            "a traced method with a state of {} vectors, {} agents, curvatures from {low:.4e} to {:.4e}, {g}, {wakings}, reliable links",
            self.method.order(),
            self.method.agents(),
            self.method.unit
        )
    }
}
