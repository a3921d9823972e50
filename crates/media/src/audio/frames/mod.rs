//! MP3, MP2 and AAC with no container: frames one after the other, from any number of files that
//! were joined. Symphonia stops at the length in the first header, keeps to the first format, and
//! passes over damage as if it took no time.

mod header;
mod scanner;

use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;

use super::codec::{self, Codec};
use super::input::Input;
use super::timeline::{Demuxer, Packet};
use super::{DAMAGED, Decoded, Faults, Opened, Refusal, aac};
use header::Summary;
pub use header::{Header, Kind, id3_bytes};
pub use scanner::start_within;
use scanner::{Gap, Scanner};

/// LAME's padding fits in this many frames.
const PADDED_FRAMES: u64 = 4;
/// More than this after the last frame is no tag of an unknown kind.
const MAX_TRAILER_BYTES: u64 = 16_384;
/// How many frames the mean size of a frame looks back over.
const MEAN_FRAMES: f64 = 16.0;

/// The frames that one run of an encoder made.
struct Run {
    kind: Kind,
    summary: Summary,
    /// Where its sound starts and, once that is known, ends.
    keep: std::ops::Range<f64>,
    /// The time of its first frame, which is earlier by the encoder's delay.
    origin: f64,
    frame_seconds: f64,
    frames: u64,
    mean_bytes: f64,
}

impl Run {
    fn new(header: &Header, summary: Summary, start: f64) -> Self {
        let rate = f64::from(header.kind.layout.sample_rate);
        let usual = codec::usual_delay(match header.kind.codec {
            CODEC_ID_AAC => "aac",
            mpeg => codec::mpeg_name(mpeg),
        });
        let delay = summary
            .delay_and_padding
            .map_or(usual.into(), |both| both.0);
        Self {
            kind: header.kind,
            summary,
            keep: start..f64::INFINITY,
            origin: start - delay as f64 / rate,
            frame_seconds: header.samples as f64 / rate,
            frames: 0,
            mean_bytes: header.bytes as f64,
        }
    }

    fn time_of(&self, frame: u64) -> f64 {
        self.origin + frame as f64 * self.frame_seconds
    }

    fn end(&self) -> f64 {
        (self.time_of(self.frames).min(self.keep.end)).max(self.keep.start)
    }

    /// How many of the frames that it states are still to come.
    fn frames_left(&self) -> Option<u64> {
        self.summary.frames?.checked_sub(self.frames)
    }

    fn codec(&self) -> Opened<Codec> {
        match self.kind.codec {
            CODEC_ID_AAC => Codec::aac(aac::Config::new(self.kind.object_type, self.kind.layout)?),
            _ => Ok(Codec::Mpeg(None)),
        }
    }
}

pub struct Frames {
    scanner: Scanner,
    run: Option<Run>,
    seconds: f64,
    faults: Faults,
}

impl Frames {
    /// Goes through the file once, for its true length and for any frame that needs ffmpeg.
    pub fn open(input: &Input) -> Opened<Self> {
        let from_start = |seconds| Self {
            scanner: Scanner::new(input.clone()),
            run: None,
            seconds,
            faults: Faults::default(),
        };
        let mut trial = from_start(0.0);
        while trial.next()?.is_some() {}
        Ok(from_start(trial.run.map_or(0.0, |run| run.end())))
    }

    fn next(&mut self) -> Opened<Option<Packet>> {
        loop {
            let (gap, frame) = self.scanner.next()?;
            let Some(mut frame) = frame else {
                self.note_end(&gap);
                return Ok(None);
            };
            let header = frame.header;
            let summary = header.summary(&frame.bytes);
            // A radio stream has tags between any two frames, so a tag alone starts nothing.
            let continues = |run: &&mut Run| {
                let has_ended = run.keep.end.is_finite() && run.frames_left() == Some(0);
                summary.is_none() && run.kind == header.kind && !has_ended
            };
            let mut lost_frames = 0;
            let run = match self.run.as_mut().filter(continues) {
                Some(run) => {
                    // Exact at a constant bit rate, and else the best guess that there is.
                    if !(gap.has_tag && gap.is_all_zero) {
                        lost_frames = (gap.stray_bytes as f64 / run.mean_bytes).round() as u64;
                    }
                    run
                }
                None => {
                    let start = self.run.as_ref().map_or(0.0, Run::end);
                    (self.run).insert(Run::new(&header, summary.unwrap_or_default(), start))
                }
            };
            if summary.is_some() {
                continue;
            }
            // One such header in the midst of others is damage.
            if let Some(name) = header.foreign.filter(|_| run.frames == 0) {
                return Err(Refusal::Foreign(name.into()));
            }
            let codec = (run.frames == 0).then(|| run.codec()).transpose()?;
            let start = run.time_of(run.frames + lost_frames);
            run.frames += lost_frames + 1;
            let weight = MEAN_FRAMES.min(run.frames as f64);
            run.mean_bytes += (header.bytes as f64 - run.mean_bytes) / weight;
            if let Some(left @ ..PADDED_FRAMES) = run.frames_left()
                && let Some((_, padding)) = run.summary.delay_and_padding
                && self.scanner.ends_after(left)?
            {
                let padding_seconds = padding as f64 / f64::from(run.kind.layout.sample_rate);
                run.keep.end = run.time_of(run.frames + left) - padding_seconds;
            }
            frame.bytes.drain(..header.skip_bytes);
            return Ok(Some(Packet {
                keep: run.keep.clone(),
                after_damage: lost_frames > 0,
                ..Packet::new(frame.bytes, Some(start), codec)
            }));
        }
    }

    fn note_end(&mut self, gap: &Gap) {
        let frames_left = self.run.as_ref().and_then(Run::frames_left);
        self.faults.cut_short = gap.cut_short || frames_left > Some(PADDED_FRAMES);
        if gap.stray_bytes > MAX_TRAILER_BYTES && !gap.is_all_zero {
            self.faults.unread_rest = Some(DAMAGED.into());
        }
    }
}

impl Demuxer for Frames {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        self.next().map_err(Refusal::into_cause)
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.seconds)
    }

    fn faults(&self, _: f64) -> Faults {
        self.faults.clone()
    }
}
