//! What the names in an edge list's header say of its columns.

use crate::records::Record;

/// What two names differ by if they are an edge's ends, as in `from` and `to`, or `src_id` and `dst_id`.
const DIRECTIONS: [[&str; 2]; 7] = [
    ["source", "target"],
    ["source", "destination"],
    ["origin", "destination"],
    ["origin", "dest"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
];

/// The same for names such as `site1` and `site2`.
const ORDERS: [[&str; 2]; 4] = [["start", "end"], ["parent", "child"], ["1", "2"], ["a", "b"]];
/// With a third such name, they only count the columns.
const THIRDS: [[&str; 2]; 3] = [["0", "1"], ["2", "3"], ["b", "c"]];

/// Whole names that mark a header, and those that could also be two nodes.
const PLAIN_NAMES: [[&str; 2]; 5] =
    [["node1", "node2"], ["nodea", "nodeb"], ["id1", "id2"], ["var1", "var2"], ["row", "col"]];
const SHORT_NAMES: [[&str; 2]; 5] =
    [["u", "v"], ["i", "j"], ["start", "end"], ["tail", "head"], ["parent", "child"]];
/// R calls any columns so.
const COUNTED_NAMES: [[&str; 2]; 2] = [["v1", "v2"], ["x1", "x2"]];

const WEIGHTS: [&str; 8] = ["weight", "weights", "w", "value", "cost", "count", "freq", "capacity"];

/// In lower case and without punctuation.
pub(super) struct Names(Vec<String>);

impl Names {
    pub fn of(header: &Record<'_>) -> Self {
        let plain = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        Self(header.cells.iter().map(|name| plain(name)).collect())
    }

    /// The columns of the two ends, if no nodes would have their names.
    pub fn plain_ends(&self) -> Option<[usize; 2]> {
        self.called(&DIRECTIONS).or_else(|| self.called(&PLAIN_NAMES))
    }

    /// The columns of the two ends, if this row is a header.
    pub fn ends(&self) -> Option<[usize; 2]> {
        self.plain_ends()
            .or_else(|| self.called(&SHORT_NAMES))
            .or_else(|| self.called(&COUNTED_NAMES))
    }

    /// Two columns whose names make a pair. They may be the ends, or attributes such as `valid_from` and `valid_to`.
    pub fn pair(&self) -> Option<[usize; 2]> {
        let is_series = self.marked(&THIRDS).is_some();
        self.marked(&DIRECTIONS).or_else(|| self.marked(&ORDERS).filter(|_| !is_series))
    }

    pub fn only_count(&self) -> bool {
        self.called(&COUNTED_NAMES).is_some()
    }

    pub fn weight(&self) -> Option<usize> {
        WEIGHTS.iter().find_map(|name| self.column(name))
    }

    fn column(&self, wanted: &str) -> Option<usize> {
        self.0.iter().position(|name| name == wanted)
    }

    fn called(&self, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
        pairs.iter().find_map(|[source, target]| Some([self.column(source)?, self.column(target)?]))
    }

    /// The first two names that differ only by a pair of marks, before or behind a word.
    fn marked(&self, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
        let partner = |name: &str, [mark, other]: [&str; 2]| {
            let is_word = |stem: &&str| stem.starts_with(char::is_alphabetic);
            let before =
                name.strip_prefix(mark).filter(is_word).map(|stem| format!("{other}{stem}"));
            let behind =
                name.strip_suffix(mark).filter(is_word).map(|stem| format!("{stem}{other}"));
            before.into_iter().chain(behind).find_map(|name| self.column(&name))
        };
        let mut names = self.0.iter().enumerate();
        names.find_map(|(column, name)| {
            Some([column, pairs.iter().find_map(|&pair| partner(name, pair))?])
        })
    }
}
