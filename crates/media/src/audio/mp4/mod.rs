//! MP4, M4A, MOV and 3GP. Symphonia's reader misreads most PCM, refuses a whole file for one track
//! that it does not know, and ignores the edit list, which says when the sound is played.

pub mod boxes;
mod description;
mod movie;
mod samples;

use std::ops::Range;

use super::codec::Codec;
use super::demuxer::{Demuxer, Packet};
use super::input::Input;
use super::{DAMAGED, Decoded, Faults, NO_SOUND_TRACK, OpenError, Opened};
use description::Description;
use movie::Edit;
pub use movie::Movie;
use samples::Table;

/// A decoder needs the packets before the first that is heard.
const PRE_ROLL_SAMPLES: usize = 4;
const MAX_DESCRIPTIONS: usize = 256;

pub struct Mp4 {
    input: Input,
    descriptions: Vec<Description>,
    table: Table,
    tick_seconds: f64,
    /// Those that are still to come, the last first.
    edits: Vec<Edit>,
    /// The edit that is being played, and the samples that are left of it.
    playing: Option<(Edit, Range<usize>)>,
    description: Option<u32>,
    seconds: f64,
    has_stated_length: bool,
    faults: Faults,
}

impl Mp4 {
    /// For sound track `index`.
    pub fn open(input: &Input, index: usize) -> Opened<Self> {
        let movie = Movie::read(input)?;
        let track = movie.sound_tracks().nth(index).ok_or(NO_SOUND_TRACK)?;
        let list = boxes::find(track.tables, &[b"stsd"]).unwrap_or_default();
        // ISO's second version of an entry, which is not QuickTime's, needs a second version here.
        let is_quicktime = list.first() == Some(&0);
        let descriptions = boxes::all(list.get(8..).unwrap_or_default())
            .take(MAX_DESCRIPTIONS)
            .map(|(name, entry)| Description::parse(&name, entry, is_quicktime, track.timescale))
            .collect::<Opened<Vec<_>>>()?;
        for description in &descriptions {
            description.codec()?;
        }
        let frame_bytes: Vec<_> = descriptions.iter().map(Description::frame_bytes).collect();
        let table = track.samples(&frame_bytes, None);
        let tick_seconds = 1.0 / track.timescale as f64;
        let mut edits = place(&movie, &track, descriptions.first().ok_or(DAMAGED)?)?;
        let media_end = table.end_time as f64 * tick_seconds;
        let end = |edit: &Edit| edit.start + edit.length.min(media_end - edit.media_start);
        let seconds = edits.iter().map(end).fold(0.0, f64::max);
        edits.reverse();
        Ok(Self {
            input: input.clone(),
            descriptions,
            tick_seconds,
            playing: None,
            description: None,
            seconds: seconds.min(movie.seconds().unwrap_or(seconds)),
            // A film in fragments has none, but its sound may well pause while the picture goes on.
            has_stated_length: movie.seconds().is_some() || movie.tracks().count() > 1,
            faults: Faults {
                cut_short: table.cut_short,
                bad_clock: edits.iter().any(|edit| !edit.has_normal_speed),
                unread_rest: table.is_damaged.then(|| DAMAGED.into()),
                ..Faults::default()
            },
            edits,
            table,
        })
    }

    fn next_sample(&mut self) -> Option<(Edit, usize)> {
        loop {
            if let Some((edit, samples)) = &mut self.playing
                && let Some(index) = samples.next()
            {
                return Some((*edit, index));
            }
            let edit = self.edits.pop()?;
            let before = |seconds: f64| {
                let samples = &self.table.samples;
                samples.partition_point(|sample| sample.time as f64 * self.tick_seconds < seconds)
            };
            let first = before(edit.media_start).saturating_sub(1 + PRE_ROLL_SAMPLES);
            self.playing = Some((edit, first..before(edit.media_start + edit.length)));
            self.description = None;
        }
    }
}

/// A track's edits on the film's clock, with the encoder's delay taken off.
fn place(movie: &Movie, track: &movie::Track, description: &Description) -> Opened<Vec<Edit>> {
    let mut edits = track.edits();
    let codec = description.codec()?;
    let aac = match &codec {
        Codec::Aac(config, _) => Some(config),
        _ => None,
    };
    let encoder_delay = match description {
        Description::Coded(parameters) => codec.delay_seconds(parameters),
        Description::Pcm(_) => 0.0,
    };
    let priming = movie.apple_priming();
    let delay = match (edits.first(), priming) {
        (Some(edit), _) if edit.media_start > 0.0 => 0.0,
        (_, Some(ticks)) => ticks as f64 / track.timescale as f64,
        (None, None) => encoder_delay,
        // An edit from 0 cannot be meant for these two, whose first samples are never sound.
        _ if matches!(codec, Codec::Opus(_)) => encoder_delay,
        _ if aac.is_some_and(|config| config.high_efficiency) => encoder_delay,
        _ => 0.0,
    };
    if edits.is_empty() {
        edits.push(Edit {
            start: 0.0,
            length: f64::INFINITY,
            media_start: 0.0,
            has_normal_speed: true,
        });
    }
    let start = track.start().unwrap_or(0.0);
    let shift = movie.starts().place(start, delay) - start;
    for edit in &mut edits {
        edit.start += shift;
        edit.media_start = aac.map_or(edit.media_start, |aac| aac.core_start(edit.media_start));
    }
    Ok(edits)
}

impl Demuxer for Mp4 {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        let Some((edit, index)) = self.next_sample() else {
            return Ok(None);
        };
        let sample = self.table.samples[index];
        let mut codec = None;
        if self.description.replace(sample.description) != Some(sample.description) {
            let description = self.descriptions.get(sample.description as usize);
            let fresh = description.ok_or(DAMAGED)?.codec();
            codec = Some(fresh.map_err(OpenError::into_cause)?);
        }
        let data = self.input.bytes_at(sample.offset, sample.bytes as usize)?;
        let start = edit.start - edit.media_start + sample.time as f64 * self.tick_seconds;
        Ok(Some(Packet {
            keep: edit.start..edit.start + edit.length,
            ..Packet::new(data, Some(start), codec)
        }))
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.seconds)
    }

    fn has_stated_length(&self) -> bool {
        self.has_stated_length
    }

    /// Phones stamp their packets by the wall clock. A whole packet that is missing still shows.
    fn jitter_seconds(&self) -> f64 {
        0.015
    }

    fn max_pause_seconds(&self) -> f64 {
        f64::INFINITY
    }

    fn faults(&self, _: f64) -> Faults {
        self.faults.clone()
    }
}
