//! A frame as a table for people: in Markdown, LaTeX, HTML or a terminal.

use polars::prelude::{AnyValue, Column, DataFrame};

use crate::text::escape;
use crate::text::number::measured;

pub(crate) struct Table {
    /// The stem of its files.
    pub name: String,
    pub caption: String,
    pub frame: DataFrame,
}

impl Table {
    /// The heading and then each row, with text and numbers in the hands of these two.
    fn cells(&self, text: fn(&str) -> String, number: fn(&str) -> String) -> Vec<Vec<String>> {
        let columns = self.frame.columns();
        let heading = columns.iter().map(|column| match column.name().as_str() {
            "ci_low" => text("95% from"),
            "ci_high" => text("95% to"),
            name => text(&name.replace('_', " ")),
        });
        let cell = |column: &Column, row| match column.get(row).unwrap_or_default() {
            AnyValue::Null => text("-"),
            AnyValue::Boolean(flag) => text(if flag { "yes" } else { "no" }),
            AnyValue::Float64(f64::INFINITY) if column.name() == "final_loss" => text("unbounded"),
            AnyValue::Float64(f64::INFINITY) => text("not reached"),
            AnyValue::Float64(value) => number(&measured(value)),
            AnyValue::Int64(count) => number(&count.to_string()),
            other => text(&other.str_value()),
        };
        let row = |row| columns.iter().map(|column| cell(column, row)).collect();
        [heading.collect()].into_iter().chain((0..self.frame.height()).map(row)).collect()
    }

    /// `text` for each column of text, and `number` for any other.
    fn per_column<T: Copy>(&self, text: T, number: T) -> Vec<T> {
        let columns = self.frame.columns().iter();
        columns.map(|column| if column.dtype().is_string() { text } else { number }).collect()
    }

    pub fn plain(&self) -> Vec<Vec<String>> {
        self.cells(escape::plain, str::to_owned)
    }

    pub(super) fn markdown(&self) -> String {
        let mut rows = self.cells(escape::markdown, str::to_owned);
        rows.insert(1, self.per_column("---", "---:").into_iter().map(String::from).collect());
        let rows: String = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
        format!("{}\n\n{rows}", self.caption)
    }

    /// A `tabular` for `\input`, which needs no package.
    pub(super) fn latex(&self) -> String {
        let number = |figures: &str| match figures.split_once('e') {
            Some((mantissa, power)) => format!("${mantissa} \\times 10^{{{power}}}$"),
            None => format!("${figures}$"),
        };
        let cells = self.cells(escape::latex, number);
        let rows = Vec::from_iter(cells.iter().map(|row| format!("{} \\\\\n", row.join(" & "))));
        format!(
            "% {}\n\\begin{{tabular}}{{{}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n",
            self.caption,
            self.per_column("l", "r").concat(),
            rows[0],
            rows[1..].concat()
        )
    }

    pub(super) fn html(&self) -> String {
        let classes = self.per_column("", " class=\"number\"");
        let row = |(place, cells): (usize, Vec<String>)| {
            let tag = if place == 0 { "th" } else { "td" };
            let cell = |(cell, class)| format!("<{tag}{class}>{cell}</{tag}>");
            format!("<tr>{}</tr>\n", String::from_iter(cells.iter().zip(&classes).map(cell)))
        };
        let rows = self.cells(escape::markup, str::to_owned).into_iter().enumerate().map(row);
        format!(
            "<div class=\"scroll\"><table>\n<caption>{}</caption>\n{}</table></div>\n",
            escape::markup(&self.caption),
            String::from_iter(rows)
        )
    }
}
