//! Compares numbers that two processors have worked out from the same problem.

use serde::Serialize;
use serde_json::Value;

/// Two numbers agree if they differ by this part of themselves, or by that part of the largest in their list or matrix.
const OF_ITSELF: f64 = 1e-6;
const OF_LARGEST: f64 = 1e-9;

/// The path to the first place at which the two differ by more than rounding.
pub(super) fn first_difference(one: &impl Serialize, other: &impl Serialize) -> Option<String> {
    match (serde_json::to_value(one), serde_json::to_value(other)) {
        (Ok(one), Ok(other)) => difference(&one, &other, largest(&other)),
        _ => Some(String::new()),
    }
    .map(|path| path.trim_start_matches('.').into())
}

fn difference(one: &Value, other: &Value, scale: f64) -> Option<String> {
    match (one, other) {
        (Value::Number(one), Value::Number(other)) if other.is_f64() => {
            let (one, other) = (one.as_f64()?, other.as_f64()?);
            let is_near = (one - other).abs() <= OF_ITSELF * other.abs() + OF_LARGEST * scale;
            (!is_near).then(String::new)
        }
        (Value::Array(one), Value::Array(other)) if one.len() == other.len() => {
            let mut pairs = one.iter().zip(other).enumerate();
            pairs.find_map(|(k, (one, other))| {
                Some(format!("[{k}]{}", difference(one, other, scale)?))
            })
        }
        (Value::Object(one), Value::Object(other)) if one.keys().eq(other.keys()) => {
            let mut pairs = one.iter().zip(other.values());
            pairs.find_map(|((key, one), other)| {
                Some(format!(".{key}{}", difference(one, other, largest(other))?))
            })
        }
        _ => (one != other).then(String::new),
    }
}

fn largest(value: &Value) -> f64 {
    match value {
        Value::Array(entries) => entries.iter().map(largest).fold(0.0, f64::max),
        _ => value.as_f64().map_or(0.0, f64::abs),
    }
}
