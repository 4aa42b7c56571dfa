//! Lets several processes each wake their own agents, and pass the messages between them as bytes.

use super::Hippo;
use super::round::Form;
use crate::link::Words;

const HAS_ENDS: &str = "a run on several processes keeps its edge ends";
const FITS: &str = "a batch has the bytes that its ends need";

#[doc(hidden)]
impl Hippo {
    /// The size of a batch for this many edge ends.
    pub fn batch_bytes(&self, ends: usize) -> usize {
        let Form::Ends(mail) = &self.form else { panic!("{HAS_ENDS}") };
        mail.batch_bytes(ends)
    }

    /// Writes what these edge `ends` have to send. What a wave adds to that goes in the `enclosure`, which is
    /// otherwise left empty. Every batch must be read, in order.
    pub fn write_batch(&mut self, ends: &[usize], bytes: &mut [u8], enclosure: &mut Vec<f64>) {
        let Form::Ends(mail) = &mut self.form else { panic!("{HAS_ENDS}") };
        enclosure.clear();
        mail.write_batch(ends, bytes, enclosure).expect(FITS);
        if let Some(waves) = &mut self.waves {
            waves.wave.write_notices(ends, enclosure);
        }
        if enclosure.iter().all(|&word| word == Words::END) {
            enclosure.clear();
        }
    }

    /// Takes in what the opposites of these edge `ends` have written.
    pub fn read_batch(&mut self, ends: &[usize], bytes: &[u8], enclosure: &[f64]) {
        let Form::Ends(mail) = &mut self.form else { panic!("{HAS_ENDS}") };
        let words = &mut Words(if enclosure.is_empty() { &[Words::END; 2] } else { enclosure });
        mail.read_batch(ends, bytes, words).expect(FITS);
        if let Some(waves) = &mut self.waves {
            waves.wave.read_notices(ends, words);
        }
    }
}
