//! A recording, as sound to analyse or to learn from.

use tasto_transcript::Source;

use crate::AudioReader;
use crate::error::{Cause, Error, Result};

impl Source for AudioReader {
    type Error = Error;

    fn sample_rate(&self) -> u32 {
        self.sample_rate()
    }

    fn seconds(&self) -> Option<f64> {
        self.seconds()
    }

    fn next_block(&mut self) -> Result<Option<&[f32]>> {
        self.next_block()
    }

    fn blame(&self, error: tasto_transcript::Error) -> Error {
        Cause(error.to_string()).at(self.path())
    }
}
