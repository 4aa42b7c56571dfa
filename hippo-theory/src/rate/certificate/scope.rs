//! What a certificate covers, in words.

use hippo_core::hippo::ProxAt;

use super::{Certificate, Coverage, Origin};
use crate::model::Regulariser;

impl Certificate {
    /// In one or two sentences.
    #[doc(hidden)]
    pub fn scope(&self) -> String {
        let iteration = &self.premises.iteration;
        let subject = match (self.covers, &self.premises.origin) {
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

    /// Whether it is about one run, and not about all with some constants.
    #[doc(hidden)]
    pub fn has_data(&self) -> bool {
        matches!(self.premises.origin, Origin::Played(_))
    }

    /// The problem, in a line.
    #[doc(hidden)]
    pub fn problem(&self) -> String {
        let iteration = &self.premises.iteration;
        let mut parts =
            vec![format!("{} agents and {} edges", iteration.agents(), iteration.edges.len())];
        if let Origin::Played(played) = &self.premises.origin {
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
