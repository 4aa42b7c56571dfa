//! JSON records: a list of flat objects, or one object a line.

use std::collections::HashSet;

use serde_json::{Deserializer, Value};

use super::table::{CellType, Table};
use crate::error::Result;
use crate::input::Text;
use crate::wording::clip;

/// Peak bytes for a key with its value, and for a cell of the table.
const BYTES_PER_VALUE: usize = 250;
const BYTES_PER_CELL: usize = 40;
const WANTED: &str =
    "save a list of records, as pandas' to_json(orient=\"records\") does, or export it as CSV";

pub(super) fn read(text: &Text) -> Result<Table> {
    text.require_memory(BYTES_PER_VALUE * (text.count(b',') + text.count(b'{')))?;
    let values: Vec<Value> = Deserializer::from_str(&text.content)
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(|cause| {
            text.error(
                cause.line(),
                format_args!(
                    "the JSON is not valid ({}); correct it, or export it again",
                    clip(&cause.to_string())
                ),
            )
        })?;
    let records = records(&values).ok_or_else(|| {
        text.refusal(format_args!("this is JSON, but not a list of records; {WANTED}"))
    })?;

    let keys = records.iter().filter_map(Value::as_object).flat_map(|record| record.keys());
    let mut known = HashSet::new();
    let names = Vec::from_iter(keys.filter(|&name| known.insert(name)));
    text.require_memory(BYTES_PER_CELL.saturating_mul(names.len()).saturating_mul(records.len()))?;
    let mut table = Table::new(&text.path);
    for name in names {
        let cells =
            || records.iter().map(|record| record.get(name).filter(|value| !value.is_null()));
        let has = |holds: fn(&Value) -> bool| cells().flatten().any(holds);
        if has(Value::is_array) || has(Value::is_object) {
            table.push_opaque(name, "list or object", records.len())?;
        } else if has(Value::is_string) && has(Value::is_number) {
            table.push_column(name, cells().map(|cell| cell.map(spelling).unwrap_or_default()))?;
        } else {
            let cell_type = if has(Value::is_string) { CellType::Text } else { CellType::Number };
            table.push_typed(name, cell_type, cells().map(|cell| cell.map(spelling)))?;
        }
    }
    Ok(table)
}

/// A lone object whose values are all lists or objects is a table by columns, and no record.
fn records(values: &[Value]) -> Option<&[Value]> {
    let records = match values {
        [Value::Array(records)] => records,
        [Value::Object(fields)] if fields.values().any(|it| it.is_array() || it.is_object()) => {
            return None;
        }
        lines => lines,
    };
    records.iter().all(Value::is_object).then_some(records)
}

fn spelling(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(flag) => u8::from(*flag).to_string(),
        number => number.to_string(),
    }
}
