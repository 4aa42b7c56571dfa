//! From labels to targets.

use super::number::DecimalMark;
use crate::wording::{count, list, quote};

/// What the labels of a file stand for.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Targets {
    /// Numbers, kept as they are.
    #[default]
    Numbers,
    /// Two classes. The lower, by value or else by alphabet, becomes −1 and the other +1.
    TwoClasses,
    /// This class becomes +1, and every other −1.
    PositiveClass(String),
}

/// Why labels cannot be used, with the place of the label at fault if there is one.
pub(super) type Flaw = (Option<usize>, String);

/// `+1`, `1` and `1.0` are one class.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Class<'a> {
    Number(f64),
    Word(&'a str),
}

impl<'a> Class<'a> {
    fn of(label: &'a str, mark: DecimalMark) -> Self {
        mark.parse(label).filter(|value| !value.is_nan()).map_or(Self::Word(label), Self::Number)
    }

    fn name(self) -> String {
        match self {
            Self::Number(value) => value.to_string(),
            Self::Word(word) => quote(word),
        }
    }

    fn precedes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Word(a), Self::Word(b)) => (a.to_lowercase(), a) < (b.to_lowercase(), b),
            _ => self < other,
        }
    }
}

impl Targets {
    /// The target of each label. A label comes with its place, for messages.
    pub(super) fn resolve<'a>(
        &self,
        labels: impl Iterator<Item = (usize, &'a str)>,
        mark: DecimalMark,
        notes: &mut Vec<String>,
    ) -> Result<Vec<f64>, Flaw> {
        let classes = labels.map(|(place, label)| match Class::of(label, mark) {
            Class::Number(value) if value.is_infinite() => Err((Some(place), not_finite(label))),
            class => Ok((place, class)),
        });
        match self {
            Self::Numbers => classes.map(|class| number(class?)).collect(),
            Self::TwoClasses => two_classes(classes, notes),
            Self::PositiveClass(label) => against_rest(classes, Class::of(label, mark), notes),
        }
    }
}

pub(super) fn not_finite(label: &str) -> String {
    format!("the target {} is not a finite number; correct it or remove the row", quote(label))
}

fn number((place, class): (usize, Class<'_>)) -> Result<f64, Flaw> {
    let Class::Number(value) = class else {
        let remedy = "correct it, or use ‹loss = logistic› if the targets are classes";
        return Err((
            Some(place),
            format!("the target {} is not a number; {remedy}", class.name()),
        ));
    };
    Ok(value)
}

fn two_classes<'a>(
    classes: impl Iterator<Item = Result<(usize, Class<'a>), Flaw>>,
    notes: &mut Vec<String>,
) -> Result<Vec<f64>, Flaw> {
    let mut seen = Vec::new();
    let mut targets = Vec::new();
    for class in classes {
        let (place, class) = class?;
        if !seen.contains(&class) {
            if let [first, second] = seen[..] {
                let [first, second, third] = [first, second, class].map(Class::name);
                return Err((
                    Some(place),
                    format!(
                        "{third} is a third class after {first} and {second}, and the logistic loss takes two; ‹positive_class = LABEL› sets one against the rest"
                    ),
                ));
            }
            seen.push(class);
        }
        targets.push(if class == seen[0] { -1.0 } else { 1.0 });
    }
    let first_is_positive = match seen[..] {
        [first, second] => second.precedes(first),
        [Class::Number(only)] if only.abs() == 1.0 => only > 0.0,
        _ => {
            let only = list(seen.into_iter().map(Class::name));
            return Err((
                None,
                format!("every label is {only}, but the logistic loss needs two classes"),
            ));
        }
    };
    if first_is_positive {
        targets.iter_mut().for_each(|target| *target = -*target);
        seen.reverse();
    }
    if let [low, high] = seen[..]
        && [low, high] != [Class::Number(-1.0), Class::Number(1.0)]
    {
        notes.push(format!("mapped the label {} to -1 and {} to +1", low.name(), high.name()));
    }
    Ok(targets)
}

fn against_rest<'a>(
    classes: impl Iterator<Item = Result<(usize, Class<'a>), Flaw>>,
    positive: Class<'_>,
    notes: &mut Vec<String>,
) -> Result<Vec<f64>, Flaw> {
    const NAMED: usize = 20;
    let mut others = Vec::new();
    let mut targets = Vec::new();
    for class in classes {
        let (_, class) = class?;
        if class != positive && others.len() < NAMED && !others.contains(&class) {
            others.push(class);
        }
        targets.push(if class == positive { 1.0 } else { -1.0 });
    }
    let positive = positive.name();
    let others = list(others.into_iter().map(Class::name));
    let rows = targets.iter().filter(|&&target| target > 0.0).count();
    if rows == 0 {
        return Err((
            None,
            format!("no label is {positive}; set ‹positive_class› to one of {others}"),
        ));
    }
    notes.push(format!(
        "mapped the label {positive} ({}) to +1, and {others} to -1",
        count(rows, "row")
    ));
    Ok(targets)
}
