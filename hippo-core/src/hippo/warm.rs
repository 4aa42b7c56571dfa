//! A run that starts where one on the same losses, with another penalty, has ended.

use std::sync::Arc;

use super::config::Config;
use super::shaping::{Shaping, Sketch, Source};

/// A wide LASSO's `μ_θ` starts soft so that wild first steps free few coordinates. A warm start needs only this many of its stiffenings.
const WARM_STIFFENINGS: u32 = 3;
/// Once this share of the rows' number of coefficients is free, the next optimum lies along a nearly level valley. Holders whose
/// `λ_i` have grown apart creep along that, while those of a cold start are still alike.
const SATURATED: f64 = 0.8;

impl Config {
    /// These parameters, with the metric that a run has reached with those of `last`. It is `None` unless both have one kind of
    /// metric, so that the agents need no set-up.
    #[doc(hidden)]
    pub fn with_metric_of(&self, last: &Self) -> Option<Self> {
        let (own, reached) = (self.own_shaping()?, last.shaping.as_ref()?);
        match (&own.source, &reached.source) {
            // Each agent can form the penalties of another ℓ1 weight from the same sketch.
            (Source::Sketch(sketch), Source::Sketch(_)) => {
                let skipped = sketch.stiffenings.saturating_sub(WARM_STIFFENINGS);
                let rest =
                    Sketch { stiffenings: sketch.stiffenings - skipped, ..Sketch::clone(sketch) };
                let mut shaping = Shaping { source: Source::Sketch(Arc::new(rest)), ..own.clone() };
                shaping.mu_theta.usual =
                    own.mu_theta.usual.times(sketch.growth.powi(skipped as i32));
                let mut config = self.clone();
                config.adopt(shaping);
                Some(config)
            }
            (Source::Curvatures(rule, first), Source::Curvatures(last_rule, stage))
                if (rule.recipe.form, rule.holding)
                    == (last_rule.recipe.form, last_rule.holding) =>
            {
                let source = Source::Curvatures(Arc::clone(last_rule), Arc::new(stage.restarted()));
                Some(Self {
                    shaping: Some(Shaping { source, ..last.own_shaping()?.clone() }),
                    has_inherited_damping: self
                        .damping
                        .iter()
                        .any(|it| first.metric.has_multiple(it)),
                    is_settled: true,
                    ..last.clone()
                })
            }
            _ => None,
        }
    }

    /// Whether a run under these parameters, whose solution has this many `nonzeros`, ends at a worse start than 0.
    #[doc(hidden)]
    pub fn is_saturated(&self, nonzeros: usize) -> bool {
        let source = self.shaping.as_ref().map(|it| &it.source);
        matches!(source, Some(Source::Sketch(sketch)) if nonzeros as f64 >= SATURATED * sketch.rows as f64)
    }
}
