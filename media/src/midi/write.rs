use std::path::Path;

use midly::num::u28;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use tasto_dsp::{Note, PedalSpan, Transcription};

use super::{DEFAULT_MICROSECONDS_PER_BEAT, SUSTAIN_PEDAL};
use crate::error::Result;
use crate::files;

/// Ticks to a quarter note, finest first. A file gets the finest that keeps it under `MAX_TICKS`.
const RESOLUTIONS: [u16; 6] = [960, 480, 240, 96, 48, 24];
/// pretty_midi takes a longer file for corrupt.
const MAX_TICKS: f64 = 9_999_000.0;
/// The text that opens each file of ours.
const SIGNATURE: &[u8] = b"Made with Tasto";

/// How notes in seconds are laid out in bars. Tempo and metre never change when a note sounds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MidiLayout {
    /// Quarter notes a minute.
    pub tempo_bpm: f64,
    /// The time signature, as `(6, 8)`.
    pub metre: (u8, u8),
    /// Added to every time. What would end before zero is left out.
    pub start_seconds: f64,
    /// The track's name, if not empty.
    pub name: String,
}

impl Default for MidiLayout {
    fn default() -> Self {
        Self {
            tempo_bpm: 120.0,
            metre: (4, 4),
            start_seconds: 0.0,
            name: String::new(),
        }
    }
}

/// Writes [`midi_bytes`] to a file, atomically.
pub fn save_midi(path: impl AsRef<Path>, music: &Transcription, layout: &MidiLayout) -> Result<()> {
    files::write_atomically(path, &midi_bytes(music, layout))
}

/// Whether [`save_midi`] wrote this file, as opposed to a keyboard or a sequencer.
pub fn is_midi_by_tasto(path: impl AsRef<Path>) -> bool {
    let head = files::head(path.as_ref(), 64);
    head.windows(SIGNATURE.len()).any(|text| text == SIGNATURE)
}

/// A type 0 MIDI file on channel 1, in which no key overlaps or touches itself.
pub fn midi_bytes(music: &Transcription, layout: &MidiLayout) -> Vec<u8> {
    let clock = Clock::new(music, layout);
    let mut events = note_events(&music.notes, &clock);
    events.extend(pedal_events(&music.pedal, &clock));
    events.sort_unstable();

    let (beats, unit) = layout.metre;
    let mut opening = vec![
        MetaMessage::Text(SIGNATURE),
        MetaMessage::Tempo(clock.microseconds_per_beat.into()),
        MetaMessage::TimeSignature(beats.max(1), unit.max(1).ilog2() as u8, 24, 8),
    ];
    if !layout.name.is_empty() {
        opening.push(MetaMessage::TrackName(layout.name.as_bytes()));
    }
    let meta = |message| TrackEvent {
        delta: 0.into(),
        kind: TrackEventKind::Meta(message),
    };
    let mut track: Vec<_> = opening.into_iter().map(meta).collect();
    let mut now = 0;
    track.extend(events.into_iter().map(|(tick, event)| TrackEvent {
        delta: (tick - std::mem::replace(&mut now, tick)).into(),
        kind: TrackEventKind::Midi {
            channel: 0.into(),
            message: event.message(),
        },
    }));
    track.push(meta(MetaMessage::EndOfTrack));

    let file = Smf {
        header: Header::new(
            Format::SingleTrack,
            Timing::Metrical(clock.ticks_per_beat.into()),
        ),
        tracks: vec![track],
    };
    let mut bytes = Vec::new();
    file.write(&mut bytes)
        .expect("one track of plain events is a valid file");
    bytes
}

struct Clock {
    microseconds_per_beat: u32,
    ticks_per_beat: u16,
    start_seconds: f64,
}

impl Clock {
    fn new(music: &Transcription, layout: &MidiLayout) -> Self {
        let microseconds_per_beat = match layout.tempo_bpm {
            bpm @ 4.0..=1000.0 => (60e6 / bpm).round() as u32,
            _ => DEFAULT_MICROSECONDS_PER_BEAT,
        };
        let ends = music.notes.iter().map(|note| note.offset);
        let ends = ends.chain(music.pedal.iter().map(|span| span.up));
        let seconds = ends.fold(0.0, f64::max) + layout.start_seconds;
        let beats = seconds * 1e6 / f64::from(microseconds_per_beat);
        let fits = |&ticks: &u16| beats * f64::from(ticks) < MAX_TICKS;
        let coarsest = RESOLUTIONS[RESOLUTIONS.len() - 1];
        Self {
            microseconds_per_beat,
            ticks_per_beat: RESOLUTIONS.into_iter().find(fits).unwrap_or(coarsest),
            start_seconds: layout.start_seconds,
        }
    }

    /// The ticks of a span, at least one apart. `None` if it is over before the file starts.
    fn span(&self, start: f64, end: f64) -> Option<(u32, u32)> {
        let tick = |seconds: f64| {
            let beats =
                (seconds + self.start_seconds) * 1e6 / f64::from(self.microseconds_per_beat);
            let tick = (beats * f64::from(self.ticks_per_beat)).round() as u32;
            tick.min(u28::max_value().as_int() - 1)
        };
        (end + self.start_seconds >= 0.0).then(|| (tick(start), tick(end).max(tick(start) + 1)))
    }
}

/// In the order that events take on one tick: a pedal that goes down catches the notes that end.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    PedalUp,
    PedalDown,
    NoteOff { pitch: u8 },
    NoteOn { pitch: u8, velocity: u8 },
}

impl Event {
    fn message(self) -> MidiMessage {
        let pedal = |value: u8| MidiMessage::Controller {
            controller: SUSTAIN_PEDAL.into(),
            value: value.into(),
        };
        match self {
            Self::PedalUp => pedal(0),
            Self::PedalDown => pedal(127),
            Self::NoteOff { pitch } => MidiMessage::NoteOff {
                key: pitch.into(),
                vel: 64.into(),
            },
            Self::NoteOn { pitch, velocity } => MidiMessage::NoteOn {
                key: pitch.into(),
                vel: velocity.clamp(1, 127).into(),
            },
        }
    }
}

fn note_events(notes: &[Note], clock: &Clock) -> Vec<(u32, Event)> {
    let mut strikes: Vec<_> = notes
        .iter()
        .filter(|note| note.pitch < 128)
        .filter_map(|note| {
            Some((
                note.pitch,
                clock.span(note.onset, note.offset)?,
                note.velocity,
            ))
        })
        .collect();
    strikes.sort_unstable();
    // Two strikes with no room for a note-off between them are one.
    strikes.dedup_by(
        |(pitch, (on, off), _), (kept_pitch, (kept_on, kept_off), _)| {
            let same = pitch == kept_pitch && *on <= *kept_on + 1;
            if same {
                *kept_off = (*off).max(*kept_off);
            }
            same
        },
    );
    let mut events = Vec::with_capacity(2 * strikes.len());
    for (index, &(pitch, (on, off), velocity)) in strikes.iter().enumerate() {
        let next = strikes.get(index + 1).filter(|next| next.0 == pitch);
        let off = next.map_or(off, |&(_, (next_on, _), _)| off.min(next_on - 1));
        events.push((on, Event::NoteOn { pitch, velocity }));
        events.push((off, Event::NoteOff { pitch }));
    }
    events
}

fn pedal_events(pedal: &[PedalSpan], clock: &Clock) -> impl Iterator<Item = (u32, Event)> {
    let mut spans: Vec<_> = pedal
        .iter()
        .filter_map(|span| clock.span(span.down, span.up))
        .collect();
    spans.sort_unstable();
    spans.dedup_by(|(down, up), (_, kept_up)| {
        let overlaps = down < kept_up;
        if overlaps {
            *kept_up = (*up).max(*kept_up);
        }
        overlaps
    });
    spans
        .into_iter()
        .flat_map(|(down, up)| [(down, Event::PedalDown), (up, Event::PedalUp)])
}
