//! Lets several processes each wake their own agents, and pass the messages between them as bytes.

use super::Hippo;
use super::round::Form;
use crate::link::{Batch, Mailboxes};

const HAS_ENDS: &str = "a run on several processes keeps its edge ends";
const FITS: &str = "a batch has the bytes that its ends need";

#[doc(hidden)]
impl Hippo {
    /// The size of a batch for this many edge ends.
    pub fn batch_bytes(&self, batch: Batch, ends: usize) -> usize {
        let Form::Ends(mail, _) = &self.form else { panic!("{HAS_ENDS}") };
        mail.batch_bytes(batch, ends)
    }

    /// Writes what these edge `ends` have to send. Every batch of increments must be read, in order.
    pub fn write_batch(&mut self, batch: Batch, ends: &[usize], bytes: &mut [u8]) {
        self.mail().write_batch(batch, ends, bytes).expect(FITS);
    }

    /// Puts what their opposites have written in the inboxes at these edge `ends`.
    pub fn read_batch(&mut self, batch: Batch, ends: &[usize], bytes: &[u8]) {
        self.mail().read_batch(batch, ends, bytes).expect(FITS);
    }

    fn mail(&mut self) -> &mut Mailboxes {
        let Form::Ends(mail, _) = &mut self.form else { panic!("{HAS_ENDS}") };
        mail
    }
}
