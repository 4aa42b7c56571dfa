//! Which column is the target, and which are features.

use std::collections::BTreeSet;

use super::Table;
use crate::data::DataReader;
use crate::data::number::is_number;
use crate::error::Result;
use crate::remarks::Remarks;
use crate::spelling::tidy;
use crate::wording::{list, quote};

/// Names that plainly mark a target.
const TARGET_NAMES: [&str; 7] = ["target", "label", "labels", "class", "response", "outcome", "y"];

#[derive(Default)]
pub(super) struct Roles {
    /// `None` in rows to predict from.
    pub target: Option<usize>,
    pub group: Option<usize>,
    pub weight: Option<usize>,
    pub features: Vec<usize>,
    pub one_hot: BTreeSet<usize>,
    pub ignored: BTreeSet<usize>,
}

impl Roles {
    pub fn assign(table: &Table, reader: &DataReader, remarks: &mut Remarks) -> Result<Self> {
        let Remarks { notes, warnings } = remarks;
        let find = |flag, name: &Option<String>| {
            name.as_ref().map(|name| table.find(flag, name)).transpose()
        };
        let target = find("target", &reader.target)?;
        let group = find("partition", &reader.partition_column)?;
        let weight = find("weight", &reader.weight)?;
        let ignored = BTreeSet::from_iter(table.find_all("ignore", &reader.ignore)?);
        let mut features = table.find_all("columns", &reader.columns)?;
        let listed = BTreeSet::from_iter(features.iter().copied());
        if listed.len() < features.len() {
            return Err(table.refusal("‹columns› names a column twice; name each once"));
        }

        let is_free = |column: &usize| {
            !(ignored.contains(column)
                || listed.contains(column)
                || [target, group, weight].contains(&Some(*column)))
        };
        let mut free: Vec<_> = (0..table.columns.len()).filter(is_free).collect();
        let named = reader.one_hot.iter().filter(|name| *name != "*");
        let mut one_hot = BTreeSet::from_iter(table.find_all("one-hot", named)?);
        free.retain(|&column| {
            let Some(reason) = table.is_clutter(column).filter(|_| !one_hot.contains(&column))
            else {
                return true;
            };
            let dropped = format!("dropped {}, {reason}", table.describe(column));
            match table.may_be_data(column) {
                true => warnings.push(format!(
                    "{dropped}; give it a name if it is a feature, or confirm this with {}",
                    table.setting("ignore", ignored.iter().copied().chain([column]))
                )),
                false => notes.push(dropped),
            }
            false
        });
        let target = match target {
            Some(target) => target,
            None => table.plain_target(&free, !listed.is_empty(), notes)?,
        };
        let uses =
            [("partition", group), ("weight", weight), ("columns", listed.get(&target).copied())];
        if let Some((flag, _)) = uses.into_iter().find(|&(_, column)| column == Some(target)) {
            let target = table.describe(target);
            return Err(
                table.refusal(format_args!("{target} is the target; leave it out of ‹{flag}›"))
            );
        }
        if listed.is_empty() {
            features = free.into_iter().filter(|&column| column != target).collect();
        }
        features.retain(|column| !ignored.contains(column));
        if features.is_empty() {
            return Err(
                table.refusal("no column is left as a feature; check ‹columns› and ‹ignore›")
            );
        }

        one_hot.retain(|column| !ignored.contains(column));
        let in_use = BTreeSet::from_iter(features.iter().copied());
        if let Some(&column) = one_hot.difference(&in_use).next() {
            let column = table.describe(column);
            return Err(
                table.refusal(format_args!("{column} is not a feature; leave it out of ‹one_hot›"))
            );
        }
        if reader.one_hot.iter().any(|name| name == "*") {
            one_hot.extend(features.iter().filter(|&&column| table.is_categorical(column, reader)));
        }
        if !ignored.is_empty() {
            notes.push(format!(
                "ignored {}",
                list(ignored.iter().map(|&column| table.describe(column)))
            ));
        }
        Ok(Self { target: Some(target), group, weight, features, one_hot, ignored })
    }

    /// The setting that leaves these `columns` out as well.
    pub fn ignoring(&self, table: &Table, columns: &[usize]) -> String {
        table.setting("ignore", self.ignored.iter().chain(columns).copied())
    }

    /// The setting that makes these `columns` one-hot as well.
    pub fn encoding(&self, table: &Table, columns: &[usize]) -> String {
        table.setting("one_hot", self.one_hot.iter().chain(columns).copied())
    }

    pub fn in_use(&self) -> impl Iterator<Item = usize> {
        self.features.iter().copied().chain(self.target).chain(self.group).chain(self.weight)
    }

    pub fn numeric_features(&self) -> impl Iterator<Item = usize> {
        self.features.iter().copied().filter(|column| !self.one_hot.contains(column))
    }
}

/// A name without its case, spaces, underscores and hyphens.
pub(super) fn fold(name: &str) -> String {
    tidy(name)
        .chars()
        .filter(|&c| !(c.is_whitespace() || c == '_' || c == '-'))
        .flat_map(char::to_lowercase)
        .collect()
}

impl Table {
    /// An exact name comes first, then a loose one, then a number.
    fn find(&self, flag: &str, wanted: &str) -> Result<usize> {
        let width = self.columns.len();
        let matching = |holds: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..width).filter(|&column| holds(&self.columns[column].name)).collect()
        };
        let folded = fold(wanted);
        let number = wanted.trim().parse::<i64>().ok();
        let mut found = matching(&|name| !name.is_empty() && name == wanted);
        if found.is_empty() && number.is_none() {
            found = matching(&|name| !name.is_empty() && fold(name) == folded);
        }
        let cause = match (&found[..], number) {
            (&[column], _) => return Ok(column),
            ([], Some(number)) if (1..=width as i64).contains(&number) => {
                return Ok(number as usize - 1);
            }
            ([], Some(_)) => format!("is out of range; columns count from 1 to {width}"),
            ([], None) if !self.has_header => {
                format!("is a name, but there is no header; give a number from 1 to {width}")
            }
            ([], None) => format!("is not a column; the columns are {}", self.arguments(0..width)),
            _ => format!(
                "matches columns {}; give the number of one",
                list(found.iter().map(|column| (column + 1).to_string()))
            ),
        };
        Err(self.refusal(format_args!("‹{flag}› {} {cause}", quote(wanted))))
    }

    fn find_all(
        &self,
        flag: &str,
        names: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Vec<usize>> {
        names.into_iter().map(|name| self.find(flag, name.as_ref())).collect()
    }

    pub(super) fn arguments(&self, columns: impl IntoIterator<Item = usize>) -> String {
        list(columns.into_iter().map(|column| self.argument(column)))
    }

    /// Why a column is no data, if a program or a stray separator put it there.
    pub(super) fn is_clutter(&self, column: usize) -> Option<&'static str> {
        let super::Column { name, text, .. } = &self.columns[column];
        let is_nameless = |name: &str| name.is_empty() || name.starts_with("Unnamed: ");
        let is_index = name.starts_with("__index_level_")
            || name.starts_with("Unnamed: 0")
            || (self.has_header && self.columns[..=column].iter().all(|it| is_nameless(&it.name)));
        if is_nameless(name) && text.is_empty() {
            Some("which has no name and no cells")
        } else if self.columns[column].is_index && !is_index {
            Some("the index of a pandas frame; ‹columns› can make it a feature")
        } else {
            is_index.then_some("an unnamed row index")
        }
    }

    /// Whether such a column holds numbers that only its lack of a name makes an index. A text file's index counts the
    /// rows, and a typed one has a name for it.
    fn may_be_data(&self, column: usize) -> bool {
        let column = &self.columns[column];
        let is_declared = column.is_index || column.name.starts_with("__index_level_");
        let is_count =
            column.counts_rows() && (self.separator.is_some() || !column.name.is_empty());
        !(is_declared || is_count) && column.cells().any(is_number)
    }

    fn plain_target(
        &self,
        free: &[usize],
        has_list: bool,
        notes: &mut Vec<String>,
    ) -> Result<usize> {
        let is_called =
            |column: usize, names: &[&str]| names.contains(&&*fold(&self.columns[column].name));
        let mut named: Vec<_> =
            free.iter().copied().filter(|&column| is_called(column, &TARGET_NAMES)).collect();
        // Beside x and z, y is a coordinate.
        if ["x", "z"].iter().all(|axis| free.iter().any(|&column| is_called(column, &[axis]))) {
            named.retain(|&column| !is_called(column, &["y"]));
        }
        let (target, reason) = match (&named[..], free) {
            (&[column], _) => (column, "for its name"),
            (_, &[column]) if has_list => (column, "since ‹columns› leaves no other"),
            _ => {
                return Err(self.refusal(format_args!(
                    "it is not clear which column is the target; set ‹target› to one of {}",
                    self.arguments(free.iter().copied())
                )));
            }
        };
        notes.push(format!(
            "chose {} as the target {reason}; ‹target› picks another",
            self.describe(target)
        ));
        Ok(target)
    }
}
