//! Data sets, networks and partitions for decentralised optimisation.
//!
//! ```
//! use hippo_data::{Partition, Synthetic, Topology};
//!
//! let graph = Topology::Ring.generate(10, 0)?;
//! let samples = "rows=200,features=4".parse::<Synthetic>()?.regression(0)?;
//! let shards = Partition::Shuffled.split(samples, graph.agents(), 0)?;
//! assert_eq!(shards[0].targets().len(), 20);
//! # Ok::<(), hippo_data::Error>(())
//! ```
//!
//! [`DataReader`] and [`GraphReader`] read files. A message names a setting in angle quotes, such as
//! `‹skip_lines = 1›`. Most are the reader's field of that name, and the `hippo` command has a flag for each.

mod data;
mod error;
mod generate;
mod ids;
mod input;
mod limits;
mod named;
mod network;
mod partition;
mod records;
mod remarks;
mod spelling;
mod synthetic;
mod topology;
mod wording;

#[doc(hidden)]
pub use data::{CellType, EncodedColumn, Encoding, Label, Labels, Precedent, Role};
pub use data::{
    DataFormat, DataReader, DataSet, DecimalMark, IndexBase, Preparation, RowGroups, Table,
    Targets, Units,
};
pub use error::{Error, Result};
pub use input::Input;
pub use named::{Cache, NamedSet};
pub use network::{GraphFormat, GraphReader, Network};
pub use partition::Partition;
pub use records::Separator;
pub use synthetic::Synthetic;
pub use topology::Topology;
