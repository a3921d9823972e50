//! Whole files that were joined end to end, as the links of an Ogg stream are, read as one.

use std::mem::take;

use super::input::Input;
use super::part::Part;
use super::{Decoded, Faults, Layout, ReadOptions, Source};
use crate::error::Cause;

pub struct Joined {
    source: Box<dyn Source>,
    rest: Input,
    whole_bytes: u64,
    track: usize,
    options: ReadOptions,
    seconds: Option<f64>,
    /// Of the parts before this one.
    faults: Faults,
}

impl Joined {
    /// For sound track `track` of each part.
    pub fn open(first: &mut Part, track: usize, options: &ReadOptions) -> Decoded<Self> {
        let source = first.open(track)?;
        // A guess, which must not be what a file is refused for.
        let whole = |seconds: f64| {
            let share = 1.0 + first.rest.len() as f64 / first.bytes() as f64;
            (seconds * share).min(super::MAX_SECONDS).max(seconds)
        };
        Ok(Self {
            seconds: source.seconds().map(whole),
            source,
            rest: first.rest.clone(),
            whole_bytes: first.bytes() + first.rest.len(),
            track,
            options: options.clone(),
            faults: Faults::default(),
        })
    }

    /// Returns whether there was another part with sound.
    fn open_next(&mut self) -> Decoded<bool> {
        while self.rest.len() > 0 {
            let percent = (100 * self.rest.len()).div_ceil(self.whole_bytes);
            let mut part = Part::new(&self.rest, &self.options)?;
            self.rest = part.rest.clone();
            match part.open(self.track) {
                Ok(next) => {
                    let mut ended = std::mem::replace(&mut self.source, next).faults();
                    // What it lacks is not the end of the whole, and is of unknown length.
                    ended.lost_time |=
                        take(&mut ended.cut_short) | take(&mut ended.unread_rest).is_some();
                    self.faults = take(&mut self.faults).and(ended);
                    return Ok(true);
                }
                Err(cause) if cause.0 == super::NO_AUDIO => {}
                Err(Cause(cause)) => {
                    self.options.check_cancelled()?;
                    self.rest = self.rest.slice(0..0);
                    let cause = Cause(format!(
                        "the other {percent}% of its bytes are a second recording, and {cause}"
                    ));
                    self.faults.unread_rest = Some(cause);
                }
            }
        }
        Ok(false)
    }
}

impl Source for Joined {
    fn read(&mut self, samples: &mut Vec<f32>) -> Decoded<Option<Layout>> {
        loop {
            let layout = self.source.read(samples)?;
            if layout.is_some() || !self.open_next()? {
                return Ok(layout);
            }
        }
    }

    fn seconds(&self) -> Option<f64> {
        self.seconds
    }

    fn faults(&self) -> Faults {
        self.faults.clone().and(self.source.faults())
    }
}
