//! MP3, MP2 and AAC with no container: frames one after the other, from any number of files that
//! were joined. Symphonia stops at the length in the first header, keeps to the first format, and
//! passes over damage as if it took no time.

mod scanner;

use std::collections::HashMap;

use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;

use super::codec::{self, Codec};
use super::demuxer::{Demuxer, Packet};
use super::frame_header::{Header, Kind, XingHeader};
use super::input::Input;
use super::{DAMAGED, Decoded, Faults, OpenError, Opened, aac};
use scanner::{Gap, Scanner};
pub use scanner::{is_run, start_within};

/// LAME's padding fits in this many frames.
const PADDED_FRAMES: u64 = 4;
/// More than this after the last frame is no tag of an unknown kind.
const MAX_TRAILER_BYTES: u64 = 16_384;
/// How many frames the mean size of a frame looks back over.
const MEAN_FRAMES: f64 = 16.0;

/// The frames that one run of an encoder made.
struct Run {
    kind: Kind,
    xing: XingHeader,
    /// Where its sound starts and, once that is known, ends.
    keep: std::ops::Range<f64>,
    /// The time of its first frame, which is earlier by the encoder's delay.
    origin: f64,
    frame_seconds: f64,
    frames: u64,
    mean_bytes: f64,
    /// Each hole's number in the file, and how many frames were taken to be lost in it.
    holes: Vec<(usize, u64)>,
}

impl Run {
    fn new(header: &Header, xing: XingHeader, start: f64) -> Self {
        let rate = f64::from(header.kind.layout.sample_rate);
        let usual = codec::encoder_delay(match header.kind.codec {
            CODEC_ID_AAC => "aac",
            mpeg => codec::mpeg_name(mpeg),
        });
        let delay = xing.delay_and_padding.map_or(usual.into(), |both| both.0);
        Self {
            kind: header.kind,
            xing,
            keep: start..f64::INFINITY,
            origin: start - delay as f64 / rate,
            frame_seconds: header.samples as f64 / rate,
            frames: 0,
            mean_bytes: header.bytes as f64,
            holes: Vec::new(),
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
        self.xing.frames?.checked_sub(self.frames)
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
    holes_passed: usize,
    /// The frames lost in each hole whose length follows from a stated count.
    known_holes: HashMap<usize, u64>,
    faults: Faults,
}

impl Frames {
    /// Goes through the file beforehand, for its true length, for that of its holes and for any
    /// frame that needs ffmpeg.
    pub fn open(input: &Input) -> Opened<Self> {
        let from_start = |seconds, known_holes| Self {
            scanner: Scanner::new(input.clone()),
            run: None,
            seconds,
            holes_passed: 0,
            known_holes,
            faults: Faults::default(),
        };
        let mut trial = from_start(0.0, HashMap::new());
        while trial.next()?.is_some() {}
        let seconds = trial.run.map_or(0.0, |run| run.end());
        Ok(from_start(seconds, trial.known_holes))
    }

    fn next(&mut self) -> Opened<Option<Packet>> {
        loop {
            let (gap, frame) = self.scanner.next()?;
            let Some(mut frame) = frame else {
                self.note_end(&gap);
                return Ok(None);
            };
            let header = frame.header;
            let xing = header.xing(&frame.bytes);
            // A radio stream has tags between any two frames, so a tag alone starts nothing.
            let continues = |run: &&mut Run| {
                let has_ended = run.keep.end.is_finite() && run.frames_left() == Some(0);
                xing.is_none() && run.kind == header.kind && !has_ended
            };
            let mut lost_frames = 0;
            let run = match self.run.as_mut().filter(continues) {
                Some(run) => {
                    // Exact for damage in place at a constant bit rate, and else a guess.
                    let guess = (gap.stray_bytes as f64 / run.mean_bytes).round() as u64;
                    let is_padding = gap.has_tag && (gap.is_all_zero || guess == 0);
                    if gap.stray_bytes > 0 && !is_padding {
                        let known = self.known_holes.get(&self.holes_passed);
                        self.faults.lost_time |= known.is_none();
                        lost_frames = *known.unwrap_or(&guess);
                        run.holes.push((self.holes_passed, lost_frames));
                        self.holes_passed += 1;
                    }
                    run
                }
                None => {
                    if xing.is_some() {
                        // The file before this one was cut short.
                        self.faults.lost_time |= self.lacks_frames();
                        self.measure_holes();
                    }
                    let start = self.run.as_ref().map_or(0.0, Run::end);
                    (self.run).insert(Run::new(&header, xing.unwrap_or_default(), start))
                }
            };
            if xing.is_some() {
                continue;
            }
            // One such header in the midst of others is damage.
            if let Some(name) = header.needs_ffmpeg.filter(|_| run.frames == 0) {
                return Err(OpenError::NeedsFfmpeg(name.into()));
            }
            let codec = (run.frames == 0).then(|| run.codec()).transpose()?;
            let start = run.time_of(run.frames + lost_frames);
            run.frames += lost_frames + 1;
            let weight = MEAN_FRAMES.min(run.frames as f64);
            run.mean_bytes += (header.bytes as f64 - run.mean_bytes) / weight;
            if let Some(left @ ..PADDED_FRAMES) = run.frames_left()
                && let Some((_, padding)) = run.xing.delay_and_padding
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

    fn lacks_frames(&self) -> bool {
        self.run.as_ref().and_then(Run::frames_left) > Some(PADDED_FRAMES)
    }

    /// At the end of a run that states its frames: those that are missing were lost in its hole.
    /// Of several holes, the count can only confirm the guesses.
    fn measure_holes(&mut self) -> Option<()> {
        let run = self.run.as_ref()?;
        let stated = run.xing.frames?;
        match run.holes[..] {
            _ if stated == run.frames => self.known_holes.extend(run.holes.iter().copied()),
            [(hole, guess)] => {
                let lost = (guess + stated).checked_sub(run.frames)?;
                self.known_holes.insert(hole, lost);
            }
            _ => {}
        }
        Some(())
    }

    fn note_end(&mut self, gap: &Gap) {
        self.faults.cut_short = gap.cut_short || self.lacks_frames();
        if !gap.cut_short && gap.stray_bytes == 0 {
            self.measure_holes();
        }
        if gap.stray_bytes > MAX_TRAILER_BYTES && !gap.is_all_zero {
            self.faults.unread_rest = Some(DAMAGED.into());
        }
    }
}

impl Demuxer for Frames {
    fn next_packet(&mut self) -> Decoded<Option<Packet>> {
        self.next().map_err(OpenError::into_cause)
    }

    fn seconds(&self) -> Option<f64> {
        Some(self.seconds)
    }

    fn faults(&self, _: f64) -> Faults {
        self.faults.clone()
    }
}
