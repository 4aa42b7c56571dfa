//! Calls whose answers never reach an `x_i`, such as the proxes of all agents but the one that holds `g`.

use super::{Linear, Step, all};
use crate::model::Rows;
use crate::model::ball::select;

impl Linear {
    /// Their queries may rest anywhere, and their sectors would only blunt the proof.
    pub(super) fn without_unused_calls(mut self) -> Self {
        let mut is_used =
            Vec::from_iter(self.points.col_iter().map(|column| column.norm_max() > 0.0));
        loop {
            let before = is_used.clone();
            for part in &self.parts {
                let reads = part.reads_for(&is_used);
                is_used.iter_mut().zip(reads).for_each(|(is_used, is_read)| *is_used |= is_read);
            }
            if is_used == before {
                break;
            }
        }
        for step in self.parts.iter_mut().chain([&mut self.opening]) {
            let (order, reads) = (step.order(), step.reads_for(&is_used));
            let calls = Vec::from_iter((0..step.calls.len()).filter(|call| reads[order + call]));
            let columns = Vec::from_iter((0..order).chain(calls.iter().map(|call| order + call)));
            step.change = Rows(select(&step.change, &all(step.rows.len()), &columns));
            step.queries = Rows(select(&step.queries, &calls, &columns));
            step.calls = calls.iter().map(|&call| step.calls[call]).collect();
        }
        self
    }
}

impl Step {
    /// Whether it reads each entry of `ξ` on the way to a coordinate that `is_used`.
    fn reads_for(&self, is_used: &[bool]) -> Vec<bool> {
        let mut reads = vec![false; self.change.ncols()];
        let note = |reads: &mut [bool], row: faer::RowRef<'_, f64>| {
            reads.iter_mut().zip(row.iter()).for_each(|(is_read, &entry)| *is_read |= entry != 0.0)
        };
        for (_, change) in
            self.rows.iter().zip(self.change.row_iter()).filter(|(row, _)| is_used[**row])
        {
            note(&mut reads, change);
        }
        for call in (0..self.calls.len()).rev() {
            if reads[self.order() + call] {
                note(&mut reads, self.queries.row(call));
            }
        }
        reads
    }
}
