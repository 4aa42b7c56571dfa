//! Finds the rows of totals or means that a spreadsheet has below its data.

mod statistic;

use super::Table;
use crate::data::DecimalMark;
use crate::error::Result;
use crate::wording::quote;
use statistic::Statistic;

/// The longest block of such rows, as pandas' `describe` has.
const MOST_ROWS: usize = 8;
const MOST_UNLABELLED_ROWS: usize = 3;
/// The rows at the end that show the decimal mark.
const SAMPLE_ROWS: usize = 50;
/// A row with no label must be this unlikely to match by chance, and have this many rows above it.
const CHANCE: f64 = 1e-4;
const FEWEST_ROWS: usize = 4;

/// Labels that hardly anything else has, in lower case.
const PLAIN_LABELS: &str = "all overall total totals totale totaal totalt totaux subtotal sum sums summe somme suma soma gesamt gesamtergebnis \
    insgesamt ergebnis mean means average averages avg mittelwert durchschnitt moyenne promedio итого всего 合計 合计 总计 平均 σ";
/// Labels that may also be a name or a category.
const OTHER_LABELS: &str =
    "media median min minimum max maximum count n std sd stdev stddev var variance 25% 50% 75%";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Label {
    /// It can hardly be data.
    Plain,
    /// It may be a name, such as `Max` or `Total Energies`.
    Other,
}

impl Table {
    /// The number of rows of data. Any below them only summarise their numeric `columns`, and get a warning.
    pub(super) fn rows_above_totals(
        &self,
        columns: &[usize],
        mark: Option<DecimalMark>,
        warnings: &mut Vec<String>,
    ) -> Result<usize> {
        let rows = self.rows();
        let sample = Vec::from_iter(rows.saturating_sub(SAMPLE_ROWS)..rows);
        // Without a mark the table is refused anyway, for a better reason.
        let Some(mark) = mark
            .or_else(|| self.decimal_mark(columns, &sample).ok())
            .or_else(|| self.decimal_mark(columns, &Vec::from_iter(0..rows)).ok())
        else {
            return Ok(rows);
        };

        let labelled =
            (0..rows).rev().take(MOST_ROWS).take_while(|&row| self.label(row).is_some()).count();
        let is_block = |&data: &usize| {
            data > 1 && (data..rows).all(|row| self.summarises(row, data, columns, mark))
        };
        let starts = rows.saturating_sub(MOST_UNLABELLED_ROWS.max(labelled + 1))..rows;
        let data = starts.into_iter().find(is_block).unwrap_or(rows);
        for row in data..rows {
            let label = self
                .label(row)
                .map(|(_, label)| format!(", {},", quote(label)))
                .unwrap_or_default();
            warnings.push(format!(
                "dropped {}{label} which only summarises the rows above it",
                self.place(row)
            ));
        }
        match self.label(data - 1).filter(|&(kind, _)| kind == Label::Plain) {
            Some((_, label)) => Err(self.error(data - 1, format_args!(
                "{} looks like a row of totals, though its numbers do not match the rows above; remove it and any subtotals, or rename it if it is data",
                quote(label)
            ))),
            None => Ok(data),
        }
    }

    /// A cell such as `Total` or `Mean:`, unless it is a value that the rows at the top have too.
    fn label(&self, row: usize) -> Option<(Label, &str)> {
        self.columns.iter().find_map(|column| {
            let cell = column.cell(row);
            let lower = cell.to_lowercase();
            let words = Vec::from_iter(
                lower
                    .split(|c: char| !(c.is_alphanumeric() || c == '%'))
                    .filter(|it| !it.is_empty()),
            );
            let is_among = |labels: &str| {
                words.len() <= 3 && words.iter().any(|word| labels.split(' ').any(|it| it == *word))
            };
            let kind = match () {
                () if is_total(cell) => Label::Plain,
                () if is_among(PLAIN_LABELS) || is_among(OTHER_LABELS) => Label::Other,
                () => return None,
            };
            (0..row).all(|above| column.cell(above) != cell).then_some((kind, cell))
        })
    }

    /// Whether the numbers of `row` are statistics of the first `data` rows.
    fn summarises(&self, row: usize, data: usize, columns: &[usize], mark: DecimalMark) -> bool {
        let statistics = columns.iter().filter_map(|&column| {
            let column = &self.columns[column];
            let value = column.number(row, mark)?;
            let above = (0..data).filter_map(|row| column.number(row, mark));
            Some(Statistic::new(value, column.cell(row), column.mark(mark), above))
        });
        match self.label(row) {
            Some((Label::Plain, _)) => {
                statistics.flatten().any(|it| it.is_sum() || it.is_close_mean())
            }
            None if row == data => {
                let chance: Option<f64> = statistics.map(|it| it?.chance_of_a_match()).product();
                data >= FEWEST_ROWS && chance.is_some_and(|chance| chance <= CHANCE)
            }
            Some((Label::Other, _)) | None => {
                let mut statistics = statistics.peekable();
                statistics.peek().is_some()
                    && data > 2
                    && statistics.all(|it| it.is_some_and(|it| it.is_any()))
            }
        }
    }
}

/// `Total`, `Grand Total` or `North Total`, but not a name such as `Total Energies`.
pub(crate) fn is_total(label: &str) -> bool {
    let last =
        label.rsplit(' ').next().unwrap_or_default().trim_end_matches([':', '.']).to_lowercase();
    PLAIN_LABELS.split(' ').any(|it| it == last)
}
