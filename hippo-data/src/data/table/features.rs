//! The features that a table's columns make.

use std::collections::HashMap;

use super::Table;
use super::precedent::Values;
use super::roles::Roles;
use crate::data::encoding::{EncodedColumn, Role};
use crate::remarks::Remarks;
use crate::wording::{count, list, quote};

pub(super) struct Features {
    /// In the order of their features.
    pub columns: Vec<Feature>,
    pub count: usize,
}

/// A column that makes one feature, or one for each of its values.
pub(super) struct Feature {
    pub column: usize,
    pub first: usize,
    pub one_hot: Option<OneHot>,
}

pub(super) struct OneHot {
    values: Vec<String>,
    /// `None` for a value that has no feature.
    pub of_row: Vec<Option<usize>>,
}

impl Features {
    /// From these `rows`. A one-hot column gets the values that it has there, unless its values are `known`.
    pub fn of(
        table: &Table,
        roles: &Roles,
        known: &Values<'_>,
        rows: &[usize],
        remarks: &mut Remarks,
    ) -> Self {
        let mut features = Self { columns: Vec::new(), count: 0 };
        for &column in &roles.features {
            let one_hot = roles.one_hot.contains(&column).then(|| {
                let groups = table.groups(column, rows, remarks);
                let values = known.get(&column).copied().unwrap_or(groups.values());
                let place: HashMap<_, _> = values.iter().zip(0..).collect();
                let places = Vec::from_iter(groups.values().iter().map(|it| place.get(it).copied()));
                let new = groups.values().iter().zip(&places).filter(|(_, place)| place.is_none());
                let new = Vec::from_iter(new.map(|(value, _)| quote(value)));
                if !new.is_empty() {
                    remarks.warnings.push(format!(
                        "{} has {}, which the data of the run does not have, so its features are all 0 there",
                        table.describe(column),
                        list(new)
                    ));
                }
                let of_row = groups.of_row().iter().map(|&group| places[group]).collect();
                OneHot { values: values.to_vec(), of_row }
            });
            let first = features.count;
            features.count += one_hot.as_ref().map_or(1, |it| it.values.len());
            features.columns.push(Feature { column, first, one_hot });
        }
        features
    }

    pub fn names(&self, table: &Table, notes: &mut Vec<String>) -> Vec<String> {
        let mut names = Vec::new();
        for Feature { column, one_hot, .. } in &self.columns {
            let name = table.name(*column);
            let Some(OneHot { values, .. }) = one_hot else {
                names.push(name);
                continue;
            };
            names.extend(values.iter().map(|value| format!("{name}={value}")));
            notes.push(format!(
                "made {} of {}: {}",
                count(values.len(), "one-hot feature"),
                table.describe(*column),
                list(values.iter().map(|value| quote(value)))
            ));
        }
        names
    }

    /// What has become of each of the `table`'s columns.
    pub fn encoded(&self, table: &Table, roles: &Roles) -> Vec<EncodedColumn> {
        let mut all = vec![Role::Unused; table.columns.len()];
        roles.target.iter().for_each(|&column| all[column] = Role::Target);
        roles.weight.iter().for_each(|&column| all[column] = Role::Weight);
        for &Feature { column, first: feature, ref one_hot } in &self.columns {
            all[column] = match one_hot {
                Some(OneHot { values, .. }) => Role::OneHot { feature, values: values.clone() },
                None => Role::Number { feature },
            };
        }
        let named = table.columns.iter().zip(all);
        named.map(|(column, role)| EncodedColumn { name: column.name.clone(), role }).collect()
    }
}
