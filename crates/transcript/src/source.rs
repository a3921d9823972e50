//! Mono sound that is read block by block, from a file or from memory.

use crate::Error;

/// Where sound comes from.
pub trait Source {
    /// Why it could not be read, or used.
    type Error;

    /// In hertz.
    fn sample_rate(&self) -> u32;

    /// About how long it is, if that is known before it has been read.
    fn seconds(&self) -> Option<f64>;

    /// `None` at its end.
    fn next_block(&mut self) -> Result<Option<&[f32]>, Self::Error>;

    /// An error that was met in its sound, with whatever names this source.
    fn blame(&self, error: Error) -> Self::Error;
}

/// Sound in memory, in blocks.
pub struct Samples<'a> {
    blocks: std::vec::IntoIter<&'a [f32]>,
    sample_rate: u32,
    seconds: f64,
}

impl<'a> Samples<'a> {
    /// Short enough to be cancelled between blocks.
    const BLOCK: usize = 1 << 15;

    /// All in one slice.
    pub fn new(samples: &'a [f32], sample_rate: u32) -> Self {
        Self::in_blocks(samples.chunks(Self::BLOCK), sample_rate)
    }

    /// In slices that follow one another.
    pub fn in_blocks(blocks: impl Iterator<Item = &'a [f32]>, sample_rate: u32) -> Self {
        let blocks = Vec::from_iter(blocks);
        let samples: usize = blocks.iter().map(|block| block.len()).sum();
        Self {
            blocks: blocks.into_iter(),
            sample_rate,
            seconds: samples as f64 / f64::from(sample_rate),
        }
    }
}

impl Source for Samples<'_> {
    type Error = Error;

    fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.seconds)
    }

    fn next_block(&mut self) -> Result<Option<&[f32]>, Error> {
        Ok(self.blocks.next())
    }

    fn blame(&self, error: Error) -> Error {
        error
    }
}

/// What stops work on a source: its own error, or one that is still to be blamed on it.
pub(crate) enum Failure<E> {
    Reading(E),
    Working(Error),
}

impl<E, W: Into<Error>> From<W> for Failure<E> {
    fn from(error: W) -> Self {
        Self::Working(error.into())
    }
}

/// Runs `work` on a source, and gives any failure as the source's own kind of error.
pub(crate) fn work_on<S: Source, T>(
    source: &mut S,
    work: impl FnOnce(&mut S) -> Result<T, Failure<S::Error>>,
) -> Result<T, S::Error> {
    work(source).map_err(|failure| match failure {
        Failure::Reading(error) => error,
        Failure::Working(error) => source.blame(error),
    })
}

/// [`read_blocks`], as a step of other work.
pub(crate) fn read<S: Source>(
    source: &mut S,
    mut take: impl FnMut(&[f32], f64) -> Result<(), Error>,
) -> Result<f64, Failure<S::Error>> {
    let (rate, mut samples) = (f64::from(source.sample_rate()), 0);
    while let Some(block) = source.next_block().map_err(Failure::Reading)? {
        samples += block.len() as u64;
        if !block.is_empty() {
            take(block, samples as f64 / rate)?;
        }
    }
    Ok(samples as f64 / rate)
}

/// Hands `take` each block, with the seconds up to its end. Returns the length of all.
pub fn read_blocks<S: Source>(
    source: &mut S,
    take: impl FnMut(&[f32], f64) -> Result<(), Error>,
) -> Result<f64, S::Error> {
    work_on(source, |source| read(source, take))
}
