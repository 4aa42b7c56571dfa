//! Warnings about what a result leaves open.

use hippo_core::unstable::{Standard, Uncertainty};
use hippo_core::{Run, Status};

use super::Experiment;
use crate::text::number::{counted, figure};

/// With no gap to vouch for it, a reference with a larger residual cannot measure the default tolerance.
const DOUBTFUL_RESIDUAL: f64 = 1e-9;

impl Experiment {
    /// The warnings that only the finished `run` shows.
    pub(crate) fn doubts(&self, run: &Run) -> Vec<String> {
        let reference = run.reference.and_then(|reference| self.doubt_on_reference(reference));
        [reference, self.doubt_on_coefficients(run), self.doubt_on_intercept(run)]
            .into_iter()
            .flatten()
            .collect()
    }

    pub(super) fn caveat_on_reference(&self) -> Option<String> {
        let reference = self.reference().filter(|it| it.gap_bound().is_err())?;
        let residual = Some(reference.residual()).filter(|&it| it > DOUBTFUL_RESIDUAL)?;
        Some(format!(
            "the reference optimum has a residual of {residual:.1e}, so small relative losses are unreliable; {} makes the problem better posed",
            self.ridge()
        ))
    }

    fn doubt_on_reference(&self, reference: Standard) -> Option<String> {
        let allowed = self.tolerance() * reference.objective.abs();
        let bound = reference.gap_bound.filter(|&bound| !reference.is_proved && bound > allowed)?;
        Some(format!(
            "the reference optimum is proved only to within {bound:.1e}, so the status and small relative losses are not certain; {} makes the problem better posed",
            self.ridge()
        ))
    }

    fn doubt_on_coefficients(&self, run: &Run) -> Option<String> {
        let bound = run.gap_bound.ok()?;
        let has_converged = run.status == Status::Converged;
        let uncertainty = has_converged.then(|| match self.reference() {
            Some(reference) => reference.uncertainty(&run.solution, bound.value),
            None => Uncertainty::of(self.instance.problem(), &run.solution, bound.value),
        });
        let proviso = match bound.dependent_columns {
            0 => "",
            _ => {
                "; the gap bound assumes that columns which are dependent to 12 digits are so exactly, in any constraint too"
            }
        };
        match uncertainty.flatten() {
            None => proviso.strip_prefix("; ").map(String::from),
            Some(Uncertainty::Flat { directions, feature }) => Some(format!(
                "the objective has converged, but it is flat in {}, so other solutions are as good, with another coefficient of {}{proviso}; ‹l2› makes the solution unique",
                counted(directions, "direction"),
                self.feature_name(feature),
            )),
            Some(Uncertainty::Wide { feature, distance }) => {
                let original = self.in_original_units(&run.solution)[feature];
                let distance = self
                    .description
                    .units
                    .restore_change(feature / self.description.shape.outputs, distance);
                Some(format!(
                    "the objective has converged, but the columns are nearly dependent, so the coefficient of {}, {}, is uncertain by about {distance:.1e}{proviso}; lower ‹tol›, or add {}",
                    self.feature_name(feature),
                    figure(original),
                    self.ridge()
                ))
            }
        }
    }

    /// An exact fit has no tolerance to hold the rounding against.
    fn doubt_on_intercept(&self, run: &Run) -> Option<String> {
        let own = run.gap_bound.ok()?.value;
        let widened = self.gap_bound(run).filter(|&widened| widened > 2.0 * own)?;
        let objective = self.instance.problem().objective(&run.solution);
        (objective > 2.0 * own && widened > 2.0 * self.tolerance() * objective).then(|| {
            format!("the intercept is so large in the original units that rounding it may raise the objective by {widened:.1e}; subtract a round number from each feature that has a large mean")
        })
    }

    fn feature_name(&self, coordinate: usize) -> String {
        let data = &self.description;
        let (feature, class) = (coordinate / data.shape.outputs, coordinate % data.shape.outputs);
        let name = match &data.feature_names {
            _ if feature == data.shape.penalised() => "the intercept".into(),
            Some(names) => format!("{:?}", names[feature]),
            None => format!("feature {}", feature + 1),
        };
        match data.shape.outputs {
            1 => name,
            _ => format!("{name} for the class {}", data.encoding.labels.classes()[class].quoted()),
        }
    }

    fn ridge(&self) -> &'static str {
        if self.settings.objective.l2() > 0.0 { "a stronger ridge term" } else { "‹l2›" }
    }
}
