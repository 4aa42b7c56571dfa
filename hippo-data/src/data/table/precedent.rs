//! Finds in a table the columns that an earlier one had.

use std::collections::BTreeMap;

use super::Table;
use super::roles::{Roles, fold};
use crate::data::DataReader;
use crate::data::encoding::{EncodedColumn, Precedent, Role};
use crate::error::Result;
use crate::wording::{count, list, quote};

/// The values of each one-hot column.
pub(super) type Values<'a> = BTreeMap<usize, &'a [String]>;

impl Table {
    /// The roles that a `precedent` gives its columns.
    pub(super) fn roles_after<'a>(
        &self,
        precedent: &'a Precedent,
        reader: &DataReader,
        warnings: &mut Vec<String>,
    ) -> Result<(Roles, Values<'a>)> {
        let earlier = &precedent.encoding.columns;
        let places = self.places_of(earlier)?;
        let mut roles = Roles::default();
        let (mut features, mut values, mut missing) = (BTreeMap::new(), Values::new(), Vec::new());
        // A program gives its targets and its weights apart from the table, under any name.
        let given = |name: &Option<String>| {
            self.columns.iter().rposition(|it| Some(&it.name) == name.as_ref())
        };
        if precedent.reads_targets {
            (roles.target, roles.weight) = (given(&reader.target), given(&reader.weight));
        }
        for (EncodedColumn { name, role }, &place) in earlier.iter().zip(&places) {
            match (role, place) {
                (Role::Number { feature }, Some(column)) => _ = features.insert(*feature, column),
                (Role::OneHot { feature, values: known }, Some(column)) => {
                    features.insert(*feature, column);
                    values.insert(column, known);
                }
                (Role::Number { .. } | Role::OneHot { .. }, None) => missing.push(quote(name)),
                (Role::Target, _) if precedent.reads_targets => {
                    roles.target = roles.target.or(place);
                    missing.extend(
                        roles.target.is_none().then(|| format!("the target {}", quote(name))),
                    );
                }
                (Role::Weight, _) if precedent.reads_targets => {
                    roles.weight = roles.weight.or(place)
                }
                (Role::Target | Role::Weight | Role::Unused, _) => {}
            }
        }
        if !missing.is_empty() {
            return Err(self.refusal(format_args!(
                "it has other columns than the data of the run: it lacks {}, and has {}",
                list(missing),
                self.arguments(0..self.columns.len())
            )));
        }
        let is_new = |&column: &usize| {
            !places.iter().chain([&roles.target, &roles.weight]).any(|&it| it == Some(column))
                && self.is_clutter(column).is_none()
        };
        let new =
            Vec::from_iter((0..self.columns.len()).filter(is_new).map(|it| self.describe(it)));
        if !new.is_empty() {
            warnings
                .push(format!("ignored {}, which the data of the run does not have", list(new)));
        }
        roles.features = features.into_values().collect();
        roles.one_hot = values.keys().copied().collect();
        Ok((roles, values))
    }

    /// The place here of each of the `earlier` columns: by its name, or if none has one, by its order.
    fn places_of(&self, earlier: &[EncodedColumn]) -> Result<Vec<Option<usize>>> {
        let width = self.columns.len();
        if earlier.iter().all(|column| column.name.is_empty()) {
            let is_there = |role: &Role| width == earlier.len() || *role != Role::Target;
            if earlier.iter().filter(|it| is_there(&it.role)).count() != width {
                let (found, expected) = (count(width, "column"), earlier.len());
                return Err(self.refusal(format_args!(
                    "it has {found}, but the data of the run has {expected}"
                )));
            }
            let mut places = 0..;
            return Ok(earlier
                .iter()
                .map(|it| is_there(&it.role).then(|| places.next())?)
                .collect());
        }
        // Exact names first, so that a loose match takes no other's column. Equal names keep their order.
        let mut places = vec![None; earlier.len()];
        let mut taken = vec![false; width];
        for spelling in [str::to_owned, fold] {
            let mut free = BTreeMap::<_, Vec<_>>::new();
            for column in (0..width).rev().filter(|&column| !taken[column]) {
                free.entry(spelling(&self.columns[column].name)).or_default().push(column);
            }
            for (place, column) in
                places.iter_mut().zip(earlier).filter(|(place, _)| place.is_none())
            {
                *place = free.get_mut(&spelling(&column.name)).and_then(Vec::pop);
                place.iter().for_each(|&column| taken[column] = true);
            }
        }
        Ok(places)
    }
}
