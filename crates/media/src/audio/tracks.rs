//! Which of a file's sound tracks to read: the one that was asked for, or the one with the piano.

use std::fmt;

use serde::{Deserialize, Serialize};
use tasto_dsp::{Downmix, LiveTranscriber, Profile, Settings};

use super::input::Input;
use super::joined::Joined;
use super::part::Part;
use super::resample::Resampled;
use super::{Decoded, MAX_SECONDS, NO_SOUND_TRACK, ReadOptions, SPATIAL_AUDIO, Source, too_long};
use crate::error::Cause;

/// A long track is judged by this many excerpts, spread over its length.
const EXCERPTS: f64 = 12.0;
const EXCERPT_SECONDS: f64 = 5.0;
/// For a track of unknown length, the excerpts grow this much further apart each time.
const SPREAD: f64 = 1.25;
/// A track must have this much more piano than one that the file prefers, to be taken instead.
const MARGIN: f64 = 1.25;

/// Which sound track is being read, of a file that has several. It displays as `sound track 2 of 3`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct SoundTrack {
    /// From 1, in the file's order. Pictures and subtitles do not count.
    pub number: usize,
    /// How many the file has.
    pub count: usize,
}

impl fmt::Display for SoundTrack {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "sound track {} of {}", self.number, self.count)
    }
}

pub struct Chosen {
    pub source: Box<dyn Source>,
    pub track: SoundTrack,
    /// About the tracks that could not be listened to.
    pub warnings: Vec<String>,
}

pub fn choose(input: &Input, options: &ReadOptions) -> Decoded<Chosen> {
    let mut part = Part::new(input, options)?;
    let is_default = part.sound_tracks()?;
    let count = is_default.len();
    let mut open = |index| {
        let source = Resampled::new(Joined::open(&mut part, index, options)?);
        match source.seconds() {
            Some(seconds) if seconds > MAX_SECONDS => Err(too_long(MAX_SECONDS)),
            _ => Ok(source),
        }
    };
    let mut warnings = Vec::new();
    let index = match (options.track, count) {
        (_, 0) => return Err(NO_SOUND_TRACK.into()),
        (Some(number), _) if (1..=count).contains(&number) => number - 1,
        (Some(number), _) => {
            let cause = format!("there is no sound track {number}: the file has {count}");
            return Err(Cause(cause));
        }
        (None, 1) => 0,
        (None, _) => {
            let listen = |index| amount_of_piano(open(index)?, options);
            let amounts: Vec<_> = (0..count).map(listen).collect();
            options.check_cancelled()?;
            best(&amounts, &is_default, &mut warnings)?
        }
    };
    Ok(Chosen {
        source: Box::new(open(index)?),
        track: SoundTrack {
            number: index + 1,
            count,
        },
        warnings,
    })
}

/// For sound that has no tracks to choose from.
pub fn only(source: impl Source + 'static, options: &ReadOptions) -> Decoded<Chosen> {
    match options.track {
        Some(number @ 2..) => Err(Cause(format!("there is no sound track {number}"))),
        _ => Ok(Chosen {
            source: Box::new(source),
            track: SoundTrack {
                number: 1,
                count: 1,
            },
            warnings: Vec::new(),
        }),
    }
}

fn best(
    amounts: &[Decoded<f64>],
    is_default: &[bool],
    warnings: &mut Vec<String>,
) -> Decoded<usize> {
    for (number, amount) in (1..).zip(amounts) {
        // A phone writes the same sound as a stereo track too.
        if let Err(Cause(cause)) = amount
            && cause != SPATIAL_AUDIO
        {
            warnings.push(format!("sound track {number} cannot be read: {cause}"));
        }
    }
    let most = amounts.iter().flatten().copied().fold(0.0, f64::max);
    // The piano is most likely on the track that we could not hear.
    if let Some(warning) = warnings.first().filter(|_| most == 0.0) {
        return Err(Cause(warning.clone()));
    }
    let is_near = |amount: &f64| MARGIN * amount >= most;
    let near = (0..amounts.len()).filter(|&index| amounts[index].as_ref().is_ok_and(is_near));
    Ok(near.min_by_key(|&index| !is_default[index]).unwrap_or(0))
}

/// How much the live engine hears: its notes, by length and velocity. Speech and noise give few
/// and short ones, and a piano that is only overheard gives soft ones.
fn amount_of_piano(mut source: impl Source, options: &ReadOptions) -> Decoded<f64> {
    let mut block = Vec::new();
    let Some(first) = source.read(&mut block)? else {
        return Ok(0.0);
    };
    let rate = first.sample_rate;
    let mut engine = LiveTranscriber::new(rate, &Profile::factory(), &Settings::default())
        .map_err(|error| Cause(error.to_string()))?;
    let mut downmix = (first, Downmix::new(first.channels, rate));
    let stride = source.seconds().map(|seconds| seconds / EXCERPTS);
    let (mut next, mut time, mut excerpt_start) = (Some(first), 0.0, 0.0);
    while let Some(layout) = next {
        options.check_cancelled()?;
        if time > MAX_SECONDS {
            return Err(too_long(MAX_SECONDS));
        }
        if time >= excerpt_start + EXCERPT_SECONDS {
            let stride = stride.unwrap_or((SPREAD - 1.0) * excerpt_start);
            excerpt_start += stride.max(EXCERPT_SECONDS);
        }
        if time >= excerpt_start {
            if downmix.0 != layout {
                downmix = (layout, Downmix::new(layout.channels, rate));
            }
            let frames = block.chunks_exact(layout.channels);
            engine.push(&frames.map(|frame| downmix.1.mix(frame)).collect::<Vec<_>>());
        }
        time += (block.len() / layout.channels) as f64 / f64::from(rate);
        next = source.read(&mut block)?;
    }
    // A steady tone is one long note, and must not count for much.
    let weight =
        |note: tasto_music::Note| (note.offset - note.onset).min(0.5) * f64::from(note.velocity);
    Ok(engine.finish().0.iter().map(|sent| weight(sent.note)).sum())
}
