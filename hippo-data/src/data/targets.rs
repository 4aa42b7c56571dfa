//! From labels to targets.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::label::Label;
use super::number::DecimalMark;
use crate::ids::Spelling;
use crate::remarks::Remarks;
use crate::wording::{count, list, merger, quote};

/// With more distinct labels, they are measurements or ids.
const MOST_CLASSES: usize = 1000;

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
    /// Any number of classes. They become 0, 1, 2 and so on, in that order.
    Classes,
    /// Numbers that are at least 0.
    Counts,
}

/// The same, once the classes are known.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs)]
pub enum Labels {
    #[default]
    Numbers,
    Counts,
    /// Those of −1 and +1.
    TwoClasses([Label; 2]),
    /// That of +1, against several others.
    PositiveClass(Label),
    Classes(Vec<Label>),
}

/// Why labels cannot be used, with the place of the label at fault if there is one.
pub(super) type Flaw = (Option<usize>, String);

/// Labels, each with its place for messages.
type Placed = [(usize, Label)];

pub(super) fn parse<'a>(
    cells: impl Iterator<Item = (usize, &'a str)>,
    mut label_of: impl FnMut(&'a str) -> Label,
) -> Result<Vec<(usize, Label)>, Flaw> {
    let label = |(place, cell)| match label_of(cell) {
        Label::Number(value) if value.is_infinite() => Err((Some(place), not_finite(cell))),
        label => Ok((place, label)),
    };
    cells.map(label).collect()
}

/// As [`parse`], with a warning if two spellings that differ by more than a plus sign are one class.
pub(super) fn parse_classes<'a>(
    cells: impl Iterator<Item = (usize, &'a str)>,
    (mark, spelling): (DecimalMark, Spelling),
    warnings: &mut Vec<String>,
) -> Result<Vec<(usize, Label)>, Flaw> {
    let mut spellings = HashMap::new();
    let mut warning = None;
    let labels = parse(cells, |cell| {
        let label = Label::of_class(cell, mark, spelling);
        if let Label::Number(value) = label {
            let unsigned = cell.trim_start_matches('+');
            let first = *spellings.entry(value.to_bits()).or_insert(unsigned);
            if first != unsigned {
                warning.get_or_insert_with(|| merger(first, unsigned));
            }
        }
        label
    });
    warnings.extend(warning.map(|warning| format!("among the labels, {warning}")));
    labels
}

pub(super) fn not_finite(label: &str) -> String {
    format!("the target {} is not a finite number; correct it or remove the row", quote(label))
}

impl Targets {
    pub(super) fn are_classes(&self) -> bool {
        !matches!(self, Self::Numbers | Self::Counts)
    }

    /// What these `labels` stand for.
    pub(super) fn settle(
        &self,
        labels: &Placed,
        (mark, spelling): (DecimalMark, Spelling),
        remarks: &mut Remarks,
    ) -> Result<Labels, Flaw> {
        let notes = &mut remarks.notes;
        match self {
            Self::Numbers => Ok(Labels::Numbers),
            Self::Counts => Ok(Labels::Counts),
            Self::TwoClasses => two_classes(labels, notes),
            Self::PositiveClass(label) => {
                let classes = Vec::from_iter(
                    distinct(labels, MOST_CLASSES).into_iter().map(|it| it.1.clone()),
                );
                let found = Label::find(label, mark, &classes).map(|place| classes[place].clone());
                against_rest(labels, found.unwrap_or_else(|| Label::of(label, mark)), notes)
            }
            Self::Classes => classes(labels, spelling, remarks),
        }
    }

    /// The same for these distinct `classes`, or why they will not do.
    #[doc(hidden)]
    pub fn of_classes(&self, classes: &[Label]) -> Result<Labels, String> {
        let placed = Vec::from_iter(classes.iter().cloned().enumerate());
        self.settle(&placed, (DecimalMark::Point, Spelling::Exact), &mut Remarks::default())
            .map_err(|(_, cause)| cause)
    }
}

impl Labels {
    /// The target for a `label`, or why it has none.
    pub fn target(&self, label: &Label) -> Result<f64, String> {
        let place = |classes: &[Label]| {
            let respelt = || Label::find(&label.to_string(), DecimalMark::Point, classes);
            classes.iter().position(|class| class == label).or_else(respelt).ok_or_else(|| {
                let known = list(classes.iter().map(Label::quoted));
                format!(
                    "the class {} is not in the data of the run, which has {known}",
                    label.quoted()
                )
            })
        };
        match (self, label) {
            (Self::Counts, &Label::Number(value)) if value < 0.0 => {
                Err(format!("the count {value} is negative; correct it, or use another ‹loss›"))
            }
            (Self::Numbers | Self::Counts, &Label::Number(value)) => Ok(value),
            (Self::Numbers | Self::Counts, Label::Word(word)) => {
                Err(format!("the target {} is not a number; correct it", quote(word)))
            }
            (Self::TwoClasses(classes), _) => Ok([-1.0, 1.0][place(classes)?]),
            (Self::PositiveClass(positive), _) => Ok(if label == positive { 1.0 } else { -1.0 }),
            (Self::Classes(classes), _) => Ok(place(classes)? as f64),
        }
    }

    pub(super) fn targets(&self, labels: &Placed) -> Result<Vec<f64>, Flaw> {
        let target = |(place, label): &(usize, Label)| {
            let wants_a_number =
                matches!((self, label), (Self::Numbers | Self::Counts, Label::Word(_)));
            self.target(label).map_err(|cause| {
                let loss = loss_for_classes(labels).filter(|_| wants_a_number);
                let advice =
                    loss.map(|loss| format!(", or use ‹loss = {loss}› if the targets are classes"));
                (Some(*place), cause + &advice.unwrap_or_default())
            })
        };
        labels.iter().map(target).collect()
    }

    /// The classes in the order of their targets; none if the targets are numbers.
    pub fn classes(&self) -> Vec<Label> {
        match self {
            Self::Numbers | Self::Counts => Vec::new(),
            Self::TwoClasses(classes) => classes.to_vec(),
            Self::PositiveClass(class) => vec![Label::Word(format!("not {class}")), class.clone()],
            Self::Classes(classes) => classes.clone(),
        }
    }
}

/// The loss that takes these labels, if they look like classes: mostly words, of which some recur.
fn loss_for_classes(labels: &Placed) -> Option<&'static str> {
    let words = labels.iter().filter(|(_, label)| matches!(label, Label::Word(_))).count();
    match distinct(labels, MOST_CLASSES).len() {
        2 => Some("logistic"),
        classes @ 3..=MOST_CLASSES if classes < labels.len() && 2 * words >= labels.len() => {
            Some("softmax")
        }
        _ => None,
    }
}

/// The distinct labels as they first appear, up to one more than `most`.
fn distinct(labels: &Placed, most: usize) -> Vec<&(usize, Label)> {
    let mut seen: Vec<&(usize, Label)> = Vec::new();
    for entry in labels {
        if seen.iter().all(|known| known.1 != entry.1) {
            seen.push(entry);
            if seen.len() > most {
                break;
            }
        }
    }
    seen
}

fn two_classes(labels: &Placed, notes: &mut Vec<String>) -> Result<Labels, Flaw> {
    let signs = [-1.0, 1.0].map(Label::Number);
    let mut classes = match distinct(labels, 2)[..] {
        [(_, first), (_, second)] => [first.clone(), second.clone()],
        [(_, only)] if signs.contains(only) => signs.clone(),
        [(_, first), (_, second), (place, third)] => {
            let [first, second, third] = [first, second, third].map(Label::quoted);
            let cause = format!(
                "{third} is a third class after {first} and {second}, and the logistic loss takes two; ‹positive_class = LABEL› sets one against the rest, and ‹loss = softmax› takes them all"
            );
            return Err((Some(*place), cause));
        }
        ref seen => {
            let only = list(seen.iter().map(|(_, label)| label.quoted()));
            let cause = format!("every label is {only}, but the logistic loss needs two classes");
            return Err((None, cause));
        }
    };
    classes.sort_by(Label::order);
    if classes != signs {
        let [low, high] = classes.each_ref().map(Label::quoted);
        notes.push(format!("mapped the label {low} to -1 and {high} to +1"));
    }
    Ok(Labels::TwoClasses(classes))
}

fn against_rest(labels: &Placed, positive: Label, notes: &mut Vec<String>) -> Result<Labels, Flaw> {
    const NAMED: usize = 20;
    let seen = distinct(labels, NAMED).into_iter().map(|(_, label)| label);
    let others = Vec::from_iter(seen.filter(|&label| *label != positive).take(NAMED));
    let (name, listed) = (positive.quoted(), list(others.iter().map(|label| label.quoted())));
    let rows = labels.iter().filter(|(_, label)| *label == positive).count();
    if rows == 0 {
        return Err((None, format!("no label is {name}; set ‹positive_class› to one of {listed}")));
    }
    notes.push(format!(
        "mapped the label {name} ({}) to +1, and {listed} to -1",
        count(rows, "row")
    ));
    Ok(match others[..] {
        [other] => Labels::TwoClasses([other.clone(), positive]),
        _ => Labels::PositiveClass(positive),
    })
}

fn classes(labels: &Placed, spelling: Spelling, remarks: &mut Remarks) -> Result<Labels, Flaw> {
    let mut classes =
        Vec::from_iter(distinct(labels, MOST_CLASSES).into_iter().map(|it| it.1.clone()));
    if classes.len() > MOST_CLASSES {
        let remedy = "check ‹target›, or use another ‹loss› if the targets are measurements";
        return Err((None, format!("there are over {MOST_CLASSES} different labels; {remedy}")));
    }
    classes.sort_by(Label::order);
    remarks.notes.push(format!("the classes are {}", list(classes.iter().map(Label::quoted))));
    remarks.on_look_alikes(&Vec::from_iter(classes.iter().map(Label::to_string)), spelling);
    Ok(Labels::Classes(classes))
}
