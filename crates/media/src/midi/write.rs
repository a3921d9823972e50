use std::collections::BTreeMap;
use std::path::Path;

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use tasto_music::{Chord, Hand, Key, KeyChange, Note, PedalSpan, Piece, metre, resolve_overlaps};

use super::clock::TickClock;
use super::standard::SUSTAIN_PEDAL;
use crate::files;

/// The marker for a rest between chords, and the shortest rest that gets one.
const NO_CHORD: &str = "N.C.";
const SHORTEST_REST_SECONDS: f64 = 1.0;
/// The text that opens each file of ours. Without the `@`, MuseScore takes it for a lyric.
pub(super) const SIGNATURE: &[u8] = b"@Made with Tasto";
pub(super) const CHORD_TRACK: &str = "Chords, by Tasto";
const CHORD_CHANNEL: u8 = 2;

/// Whether Tasto wrote this file, as opposed to a keyboard or a sequencer.
pub fn is_midi_by_tasto(path: impl AsRef<Path>) -> bool {
    let head = files::head(path.as_ref(), 64);
    // Releases up to 0.2 wrote no `@`.
    memchr::memmem::find(&head, &SIGNATURE[1..]).is_some()
}

/// A MIDI file in which no key overlaps or touches itself. It is of type 0, on channel 1, unless the
/// notes have their hands or there is a chord track: each then gets a track and a channel.
pub fn piece_to_midi(piece: &Piece) -> Vec<u8> {
    let music = &piece.music;
    let ends = (music.notes.iter().chain(&piece.chord_track)).map(|note| note.offset);
    let ends = ends.chain(music.pedal.iter().map(|span| span.up));
    let clock = TickClock::new(piece, ends.fold(0.0, f64::max));
    let mut common = Vec::from_iter(clock_events(&clock));
    common.extend(key_events(&piece.keys, &clock));
    common.extend(chord_events(&piece.chords, &clock));
    let played = |notes: &[Note]| {
        let notes = note_events(notes, &clock).into_iter();
        notes.chain(pedal_events(&music.pedal, &clock)).collect()
    };
    let mut parts = vec![(&*piece.name, 0, common)];
    if piece.hands.is_empty() || piece.hands.len() != music.notes.len() {
        parts[0].2.extend::<Vec<_>>(played(&music.notes));
    } else {
        for (channel, name, hand) in [(0, "Right hand", Hand::Right), (1, "Left hand", Hand::Left)]
        {
            let own = music
                .notes
                .iter()
                .zip(&piece.hands)
                .filter(|it| *it.1 == hand);
            parts.push((name, channel, played(&Vec::from_iter(own.map(|it| *it.0)))));
        }
    }
    if !piece.chord_track.is_empty() {
        let events = note_events(&piece.chord_track, &clock);
        parts.push((CHORD_TRACK, CHORD_CHANNEL, events));
    }
    parts.iter_mut().for_each(|part| part.2.sort_unstable());

    let mut tracks = Vec::from_iter(
        parts
            .iter()
            .map(|(name, channel, events)| track(name, *channel, events)),
    );
    tracks[0].insert(0, meta(MetaMessage::Text(SIGNATURE)));
    let format = if tracks.len() > 1 {
        Format::Parallel
    } else {
        Format::SingleTrack
    };
    let header = Header::new(format, Timing::Metrical(clock.ticks_per_quarter.into()));
    let mut bytes = Vec::new();
    Smf { header, tracks }
        .write(&mut bytes)
        .expect("tracks of plain events are a valid file");
    bytes
}

fn track<'a>(name: &'a str, channel: u8, events: &'a [(u32, Event)]) -> Vec<TrackEvent<'a>> {
    let name = (!name.is_empty()).then(|| meta(MetaMessage::TrackName(name.as_bytes())));
    let mut now = 0;
    let events = events.iter().map(|(tick, event)| TrackEvent {
        delta: (tick - std::mem::replace(&mut now, *tick)).into(),
        kind: event.kind(channel),
    });
    name.into_iter()
        .chain(events)
        .chain([meta(MetaMessage::EndOfTrack)])
        .collect()
}

pub(super) fn meta(message: MetaMessage<'_>) -> TrackEvent<'_> {
    TrackEvent {
        delta: 0.into(),
        kind: TrackEventKind::Meta(message),
    }
}

/// In the order that events take on one tick: a pedal that goes down catches the notes that end.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Tempo { microseconds_per_quarter: u32 },
    Metre { count: u8, unit: u8 },
    Key(Key),
    Marker(String),
    PedalUp,
    PedalDown,
    NoteOff { pitch: u8 },
    NoteOn { pitch: u8, velocity: u8 },
}

impl Event {
    fn kind(&self, channel: u8) -> TrackEventKind<'_> {
        let midi = |message| TrackEventKind::Midi {
            channel: channel.into(),
            message,
        };
        let pedal = |value: u8| MidiMessage::Controller {
            controller: SUSTAIN_PEDAL.into(),
            value: value.into(),
        };
        match *self {
            Self::Tempo {
                microseconds_per_quarter,
            } => TrackEventKind::Meta(MetaMessage::Tempo(microseconds_per_quarter.into())),
            Self::Metre { count, unit } => {
                let power = unit.max(1).ilog2() as u8;
                // A click is a beat, and a quarter note has 24 clocks.
                let clocks =
                    (24.0 * metre::beat_quarters((count.max(1), unit.max(1)))).max(1.0) as u8;
                TrackEventKind::Meta(MetaMessage::TimeSignature(count.max(1), power, clocks, 8))
            }
            Self::Key(key) => {
                TrackEventKind::Meta(MetaMessage::KeySignature(key.fifths, key.is_minor))
            }
            Self::Marker(ref text) => TrackEventKind::Meta(MetaMessage::Marker(text.as_bytes())),
            Self::PedalUp => midi(pedal(0)),
            Self::PedalDown => midi(pedal(127)),
            Self::NoteOff { pitch } => midi(MidiMessage::NoteOff {
                key: pitch.into(),
                vel: 64.into(),
            }),
            Self::NoteOn { pitch, velocity } => midi(MidiMessage::NoteOn {
                key: pitch.into(),
                vel: velocity.clamp(1, 127).into(),
            }),
        }
    }
}

fn clock_events(clock: &TickClock) -> impl Iterator<Item = (u32, Event)> {
    let tempi = clock.tempi.iter().map(|tempo| {
        let microseconds_per_quarter = tempo.microseconds_per_quarter;
        (
            tempo.tick,
            Event::Tempo {
                microseconds_per_quarter,
            },
        )
    });
    let metres = clock.metres.iter();
    tempi.chain(metres.map(|&(tick, (count, unit))| (tick, Event::Metre { count, unit })))
}

/// The key that holds where the file begins, and each later one.
fn key_events(keys: &[KeyChange], clock: &TickClock) -> impl Iterator<Item = (u32, Event)> {
    let tick = |change: &KeyChange| {
        clock
            .span(change.seconds, change.seconds)
            .map_or(0, |span| span.0)
    };
    let ticks = [0].into_iter().chain(keys.iter().skip(1).map(tick));
    let last_at_each_tick = BTreeMap::from_iter(ticks.zip(keys));
    last_at_each_tick
        .into_iter()
        .map(|(tick, change)| (tick, Event::Key(change.key)))
}

fn chord_events(chords: &[Chord], clock: &TickClock) -> Vec<(u32, Event)> {
    let mut events = Vec::new();
    for (index, chord) in chords.iter().enumerate() {
        let Some((start, end)) = clock.span(chord.start, chord.end) else {
            continue;
        };
        events.push((start, Event::Marker(chord.to_string())));
        let rest = chords.get(index + 1).map(|next| next.start - chord.end);
        if rest.is_some_and(|seconds| seconds >= SHORTEST_REST_SECONDS) {
            events.push((end, Event::Marker(NO_CHORD.into())));
        }
    }
    events
}

fn note_events(notes: &[Note], clock: &TickClock) -> Vec<(u32, Event)> {
    let in_ticks = |note: &Note| {
        let (on, off) = clock.span(note.onset, note.offset)?;
        Some(Note {
            onset: on.into(),
            offset: off.into(),
            ..*note
        })
    };
    let mut notes: Vec<_> = notes
        .iter()
        .filter(|note| note.pitch < 128)
        .filter_map(in_ticks)
        .collect();
    // After rounding, which may bring two strokes onto one tick.
    resolve_overlaps(&mut notes, |note| note, 1.0);
    let events = |Note {
                      pitch,
                      velocity,
                      onset,
                      offset,
                  }| {
        [
            (onset as u32, Event::NoteOn { pitch, velocity }),
            (offset as u32, Event::NoteOff { pitch }),
        ]
    };
    notes.into_iter().flat_map(events).collect()
}

fn pedal_events(pedal: &[PedalSpan], clock: &TickClock) -> impl Iterator<Item = (u32, Event)> {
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
