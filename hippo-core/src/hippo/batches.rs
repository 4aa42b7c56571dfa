//! Lets several processes each wake their own agents, and pass the messages between them: one by one, or as bytes.

use super::{Form, Hippo};
use crate::error::{Error, Result, same_size};
use crate::link::{Batch, Mailboxes};

const HAS_ENDS: &str = "a run on several processes keeps its edge ends";
const FITS: &str = "a batch has the bytes that its ends need";

#[doc(hidden)]
impl Hippo {
    /// The message last sent from an edge end, unless the run keeps only `φ`.
    pub fn sent(&self, end: usize) -> Option<&[f64]> {
        match &self.form {
            Form::Ends(mail) if end < mail.sent.count() => Some(&mail.sent[end]),
            _ => None,
        }
    }

    /// Puts a message from elsewhere in the inbox at an edge end.
    pub fn receive(&mut self, end: usize, message: &[f64]) -> Result<()> {
        same_size("numbers in a message", self.x.dimension(), message.len())?;
        match &mut self.form {
            Form::Ends(mail) if end < mail.received.count() => {
                mail.received[end].copy_from_slice(message)
            }
            _ => return Err(Error::out_of_range("the edge end", end, "one that has an inbox")),
        }
        Ok(())
    }

    /// The size of a batch for this many edge ends.
    pub fn batch_bytes(&self, batch: Batch, ends: usize) -> usize {
        let Form::Ends(mail) = &self.form else { panic!("{HAS_ENDS}") };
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
        let Form::Ends(mail) = &mut self.form else { panic!("{HAS_ENDS}") };
        mail
    }
}
