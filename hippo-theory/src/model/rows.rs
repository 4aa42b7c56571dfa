//! A matrix that is stored as a list of its rows.

use std::ops::Deref;

use faer::Mat;
use serde::{Deserialize, Serialize, Serializer};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Vec<Vec<f64>>")]
pub(crate) struct Rows(pub Mat<f64>);

impl Rows {
    pub fn is_square(&self, order: usize) -> bool {
        self.shape() == (order, order)
    }

    pub fn is_symmetric(&self, order: usize) -> bool {
        self.is_square(order) && self.0 == self.0.transpose()
    }
}

impl Deref for Rows {
    type Target = Mat<f64>;

    fn deref(&self) -> &Mat<f64> {
        &self.0
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.row_iter().map(|row| Vec::from_iter(row.iter().copied())))
    }
}

impl TryFrom<Vec<Vec<f64>>> for Rows {
    type Error = &'static str;

    fn try_from(rows: Vec<Vec<f64>>) -> Result<Self, Self::Error> {
        let columns = rows.first().map_or(0, Vec::len);
        match rows.iter().all(|row| row.len() == columns) {
            true => Ok(Self(Mat::from_fn(rows.len(), columns, |row, column| rows[row][column]))),
            false => Err("the rows of a matrix differ in length"),
        }
    }
}
