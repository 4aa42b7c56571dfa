//! The findings, as sentences and tables.

use hippo_theory::claims::{Evidence, Finding, Standing, Verdict};
use hippo_theory::rate::Parameters;

use crate::text::number::{counted, digits};
use crate::text::sheet::{Sheet, row};

pub(super) fn of(findings: &[Finding]) -> Sheet {
    let mut sheet = Sheet::default();
    let groups = [
        (
            Standing::Proved,
            "Claims that are proved in general. A violation would be a bug in hippo:",
        ),
        (
            Standing::Refuted,
            "Claims that are false in general. They may still hold on this instance:",
        ),
    ];
    for (standing, heading) in groups {
        sheet.line(heading);
        let mut rows = Vec::new();
        for finding in findings.iter().filter(|finding| finding.standing == standing) {
            rows.push(row!["", finding.id, finding.verdict.name(), finding.statement]);
            rows.extend(
                details(finding).into_iter().map(|detail| row!["", "", "", format!("  {detail}")]),
            );
        }
        sheet.table(None, rows);
        sheet.line("");
    }
    sheet.line("The slack is the part of a claim's bound that the run left unused.");
    let proved = || findings.iter().filter(|finding| finding.standing == Standing::Proved);
    let held = proved().filter(|finding| matches!(finding.verdict, Verdict::Holds(_))).count();
    sheet.line(match proved().filter(|finding| finding.is_fault()).count() {
        0 => format!(
            "No proved claim failed: {held} held, and {} could not be tested here.",
            proved().count() - held
        ),
        count => format!(
            "{} failed: the code or a proof is wrong. Please report this instance.",
            counted(count, "proved claim")
        ),
    });
    sheet
}

/// What was checked and how it went, or why nothing was.
fn details(finding: &Finding) -> Vec<String> {
    let (evidence, outcome) = match &finding.verdict {
        Verdict::NotApplicable(cause) => return vec![cause.to_string()],
        Verdict::Holds(evidence) => {
            let spare = (100.0 * evidence.worst_margin.min(1.0)).floor();
            (evidence, format!("nearest to failing: {}, with a slack of {spare}%", place(evidence)))
        }
        Verdict::Violated(evidence) => (evidence, format!("it fails for {}", place(evidence))),
    };
    let mut lines = vec![format!(
        "{} {}; {outcome}",
        counted(evidence.steps as usize, "step"),
        parameters(finding)
    )];
    if matches!(finding.verdict, Verdict::Violated(_)) && !evidence.figures.is_empty() {
        let figure = |(name, &value): (&&str, &f64)| {
            let label = match *name {
                "its_95_percent_half_width" => "95% half-width of the mean loss".into(),
                _ => name.replace('_', " "),
            };
            format!("{label} {}", digits(value, 3))
        };
        lines.push(Vec::from_iter(evidence.figures.iter().map(figure)).join(", "));
    }
    lines
}

fn parameters(finding: &Finding) -> String {
    if finding.as_run {
        return "with the run's own parameters".into();
    }
    let Parameters { mu_z, mu_theta, epsilon, .. } = finding.parameters;
    let named = [("μ_z", mu_z), ("μ_θ", mu_theta), ("ε", epsilon)];
    let values =
        named.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", digits(value?, 3))));
    format!("at {}", Vec::from_iter(values).join(", "))
}

fn place(evidence: &Evidence) -> String {
    let place = evidence.worst_at;
    let agent = place.agent.map(|agent| format!(" at agent {agent}")).unwrap_or_default();
    let round = place.round.map(|round| format!(" in round {round}")).unwrap_or_default();
    format!("{}{agent}{round}", place.quantity.replace('_', " "))
}
