//! The set-up of a wide LASSO: two sums, after which each agent starts with the penalties of its configuration.

use super::adoption::Engine;
use super::round::{Form, Worker};
use super::shaping::Sketch;
use crate::link::Version;
use crate::support::Costs;
use crate::wave::{Adoption, Bulletin, Host, Manner, Parcel, Report};

pub(super) const MANNER: Manner = Manner { consults: true, goes_on: false, sums_to_start: 2 };

pub(super) struct Sketching<'a> {
    pub sketch: &'a Sketch,
    pub engine: Engine<'a>,
}

impl Host for Sketching<'_> {
    fn due(&self, _: usize, _: u32) -> Option<u64> {
        None
    }

    fn contribute(&mut self, place: usize, number: u32, costs: &mut Costs) -> Parcel {
        let sum = number as usize - 1;
        let loss = self.engine.operators.oracle.loss(place);
        let flops = loss.rows() as u64 * self.sketch.row_flops[sum];
        costs.read(loss.rows());
        costs.compute(flops, flops);
        *(if sum == 0 { &mut costs.gradients } else { &mut costs.hessians }) += 1;
        Parcel { floats: Vec::new(), length: self.sketch.lengths[sum][0] }
    }

    fn conclude(&mut self, _: usize, version: Version, _: &Report, costs: &mut Costs) -> Parcel {
        let sum = version.number() as usize - 1;
        costs.compute(self.sketch.root_flops[sum], self.sketch.root_flops[sum]);
        Parcel { floats: Vec::new(), length: self.sketch.lengths[sum][1] }
    }

    fn read(&mut self, _: usize, _: &Bulletin, _: &mut Costs) -> f64 {
        0.0
    }

    fn adopt(&mut self, place: usize, adoption: Adoption<'_>, costs: &mut Costs) {
        let Engine { operators, form, workers, .. } = &mut self.engine;
        if adoption.is_repeated || adoption.version.number() < MANNER.sums_to_start {
            return;
        }
        let graph = operators.graph();
        match form {
            Form::Ends(mail) => {
                graph
                    .span(place)
                    .for_each(|end| mail.set_version(graph, end, adoption.version, costs));
            }
            Form::Sums(_) => costs.send(graph.degree(place), operators.instance.dimension()),
        }
        Worker::of(workers, place).steps.prepare(place..place + 1, operators, costs);
    }
}
