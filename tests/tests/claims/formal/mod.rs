//! The engine, the formulas for `η` and the certificate's model, against the definitions that the theorems
//! of `papers/formal/` are about. Coq computes the values in exact arithmetic.

mod lasso;
mod models;
mod rates;
mod rounds;

use std::collections::BTreeSet;

use hippo_core::faer::Mat;
use serde::Deserialize;

#[derive(Deserialize)]
struct Values {
    rounds: Vec<rounds::Case>,
    rates: Vec<rates::Case>,
    models: Vec<models::Case>,
}

fn values() -> Values {
    serde_json::from_str(include_str!("../../../../papers/formal/values.json")).unwrap()
}

/// A rational `"numerator/denominator"`, to within a few roundings.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct Rational(f64);

impl TryFrom<String> for Rational {
    type Error = std::num::ParseFloatError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let (numerator, denominator) = text.split_once('/').unwrap_or((&text, "1"));
        Ok(Self(numerator.parse::<f64>()? / denominator.parse::<f64>()?))
    }
}

fn floats(values: &[Rational]) -> Vec<f64> {
    values.iter().map(|value| value.0).collect()
}

type Rows = Vec<Vec<Rational>>;

fn matrix(rows: &Rows) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column].0)
}

#[test]
fn the_table_of_claims_calls_formal_exactly_what_coq_states() {
    let cited: BTreeSet<_> = include_str!("../../../../papers/claims.md")
        .split('|')
        .filter_map(|cell| cell.trim().strip_prefix("formal: "))
        .flat_map(|names| names.split(", ").map(|name| name.trim_matches('`')))
        .collect();
    let stated: BTreeSet<_> = include_str!("../../../../papers/formal/Statements.v")
        .split_whitespace()
        .filter_map(|word| word.strip_suffix("_holds"))
        .collect();
    assert!(!stated.is_empty());
    assert_eq!(cited, stated);
}
