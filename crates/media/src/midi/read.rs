use std::collections::BTreeMap;
use std::path::Path;

use midly::{Format, MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};
use tasto_music::{
    Anchor, Key, KeyChange, Note, NoteEvent, Piece, Recorder, TempoCurve, Transcription,
};

use super::standard::{DEFAULT_MICROSECONDS_PER_BEAT, SUSTAIN_PEDAL};
use super::write::CHORD_TRACK;
use crate::error::{Cause, Result};
use crate::files;

pub(super) const MAX_BYTES: usize = 16 << 20;
const DRUM_CHANNEL: u8 = 9;

/// Reads the notes and the sustain pedal of a type 0 or type 1 MIDI file, from every track and
/// every channel but the drums' and Tasto's own chord track. Notes come in the order of their onsets.
pub fn load_midi(path: impl AsRef<Path>) -> Result<Transcription> {
    load_piece(path.as_ref()).map(|piece| piece.music)
}

/// The same, with the tempo that the file begins with, and its time and key signatures.
pub fn load_piece(path: &Path) -> Result<Piece> {
    files::read_small(path, "a MIDI file", MAX_BYTES)
        .and_then(|bytes| Ok(parse(&bytes)?.piece))
        .map_err(|cause| cause.at(path))
}

/// The notes of a MIDI file for as long as they sound, to guide a model or to learn from.
pub fn load_sounding_notes(path: &Path) -> Result<Vec<Note>> {
    let notes = load_midi(path)?.sounding_notes();
    if notes.is_empty() {
        return Err(Cause::from("there are no notes in it").at(path));
    }
    Ok(notes)
}

pub(super) struct Parsed {
    pub piece: Piece,
    /// `None` if the file counts in frames.
    pub curve: Option<TempoCurve>,
    /// The notes of each channel of each track.
    pub parts: Vec<Transcription>,
}

pub(super) fn parse(bytes: &[u8]) -> std::result::Result<Parsed, Cause> {
    let file = parse_whole(bytes)?;
    let mut events = Vec::new();
    // Nobody played those.
    let chords = TrackEventKind::Meta(MetaMessage::TrackName(CHORD_TRACK.as_bytes()));
    let is_played = |track: &&Vec<midly::TrackEvent>| track.iter().all(|it| it.kind != chords);
    for (number, track) in file.tracks.iter().filter(is_played).enumerate() {
        let mut tick = 0;
        for event in track {
            tick += u64::from(event.delta.as_int());
            events.push((tick, number, event.kind));
        }
    }
    events.sort_by_key(|&(tick, ..)| tick);

    let ticks_per_second = |microseconds_per_beat: u32| match file.header.timing {
        Timing::Metrical(ticks) => {
            f64::from(ticks.as_int()) * 1e6 / f64::from(microseconds_per_beat)
        }
        Timing::Timecode(frames, ticks) => f64::from(frames.as_f32()) * f64::from(ticks),
    };
    let mut speed = ticks_per_second(DEFAULT_MICROSECONDS_PER_BEAT);
    if speed == 0.0 {
        return Err("the MIDI file is damaged: its header gives no unit of time".into());
    }
    let (mut channels, mut last_tick) = (Channels::default(), 0);
    let mut piece = Piece::new("", Transcription::default());
    let mut anchors = vec![Anchor::new(0.0, 0.0, piece.tempo)];
    let ticks_per_quarter = match file.header.timing {
        Timing::Metrical(ticks) => Some(f64::from(ticks.as_int())),
        Timing::Timecode(..) => None,
    };
    for (tick, track, event) in events {
        let quarters = ticks_per_quarter.map(|ticks| tick as f64 / ticks);
        channels.now += (tick - std::mem::replace(&mut last_tick, tick)) as f64 / speed;
        match event {
            TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => {
                let microseconds = tempo.as_int().max(1);
                speed = ticks_per_second(microseconds);
                let (quarters, tempo) = (quarters.unwrap_or(0.0), 60e6 / f64::from(microseconds));
                anchors.pop_if(|last| last.quarters == quarters);
                anchors.push(Anchor::new(channels.now, quarters, tempo));
                if tick == 0 {
                    piece.tempo = tempo;
                }
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(count @ 1.., power @ ..8, ..)) => {
                match (tick, (count, 1 << power)) {
                    (0, metre) => piece.metre = metre,
                    (_, metre) => piece.metre_changes.extend(quarters.map(|it| (it, metre))),
                }
            }
            TrackEventKind::Meta(MetaMessage::KeySignature(fifths, is_minor)) => {
                // Each track may have its own copy.
                piece.keys.pop_if(|last| last.seconds == channels.now);
                let key = Key::new(fifths, is_minor);
                let is_new = |key: &Key| piece.keys.last().is_none_or(|last| last.key != *key);
                let change = key
                    .filter(is_new)
                    .map(|key| KeyChange::new(channels.now, key));
                piece.keys.extend(change);
            }
            TrackEventKind::Midi { channel, message } if channel != DRUM_CHANNEL => {
                channels.play(track, channel.as_int(), message);
            }
            _ => {}
        }
    }
    let parts;
    (piece.music, parts) = channels.finish();
    Ok(Parsed {
        piece,
        curve: ticks_per_quarter.and(TempoCurve::from_anchors(anchors)),
        parts,
    })
}

/// midly passes over damage in silence, which would leave notes out.
fn parse_whole(bytes: &[u8]) -> std::result::Result<Smf<'_>, Cause> {
    let header = bytes.windows(4).take(64).position(|name| name == b"MThd");
    let bytes = &bytes[header.ok_or("not a MIDI file")?..];
    let stated_tracks = match bytes.get(10..13) {
        // midly overflows on this frame rate.
        Some([_, _, 0x80]) | None => return Err("the MIDI file's header is damaged".into()),
        Some(fields) => usize::from(u16::from_be_bytes([fields[0], fields[1]])),
    };
    let mut file = Smf::parse(first_file(bytes))
        .map_err(|error| Cause(format!("the MIDI file is damaged ({error})")))?;
    file.tracks.truncate(stated_tracks);
    let end = TrackEventKind::Meta(MetaMessage::EndOfTrack);
    let has_end = |track: &&Vec<midly::TrackEvent>| track.iter().any(|event| event.kind == end);
    if file.tracks.iter().filter(has_end).count() < stated_tracks {
        return Err("the MIDI file is cut short or damaged".into());
    }
    if file.header.format == Format::Sequential && stated_tracks > 1 {
        return Err("this MIDI file is of type 2, and Tasto reads types 0 and 1".into());
    }
    Ok(file)
}

/// Up to a second header, which midly would read, and overflow on, as it does the first.
fn first_file(bytes: &[u8]) -> &[u8] {
    let mut rest = bytes;
    while let Some((&[name @ .., a, b, c, d], body)) = rest.split_first_chunk::<8>()
        && (rest.len() == bytes.len() || &name != b"MThd")
    {
        let length = u32::from_be_bytes([a, b, c, d]) as usize;
        rest = body.get(length..).unwrap_or_default();
    }
    &bytes[..bytes.len() - rest.len()]
}

/// Plays a file's messages into one performance.
#[derive(Default)]
struct Channels {
    now: f64,
    /// Each note is tagged with the number of its message, which gives their order, and that of its track.
    keys: [Recorder<(usize, usize)>; 16],
    messages: usize,
    /// For a channel and a pitch whose last note was ended by a new strike, when that was.
    restruck: BTreeMap<(u8, u8), f64>,
    pedal: Recorder,
    /// A bit for each channel whose pedal is down.
    pedals_down: u16,
}

impl Channels {
    fn play(&mut self, track: usize, channel: u8, message: MidiMessage) {
        self.messages += 1;
        let keys = &mut self.keys[usize::from(channel)];
        let (pitch, velocity) = match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                if keys.held_keys().any(|held| key == held) {
                    self.restruck.insert((channel, key.as_int()), self.now);
                }
                (key.as_int(), Some(vel.as_int()))
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                // Some programs write a note's end after the next one's start, on the same tick.
                if self.restruck.remove(&(channel, key.as_int())) == Some(self.now) {
                    return;
                }
                (key.as_int(), None)
            }
            MidiMessage::Controller { controller, value } if controller == SUSTAIN_PEDAL => {
                self.pedals_down &= !(1 << channel);
                self.pedals_down |= u16::from(value >= 64) << channel;
                return self.pedal.pedal(self.pedals_down != 0, self.now);
            }
            _ => return,
        };
        keys.key(
            NoteEvent {
                pitch,
                velocity,
                seconds: self.now,
            },
            (self.messages, track),
        );
    }

    /// The whole, and its parts.
    fn finish(mut self) -> (Transcription, Vec<Transcription>) {
        let mut notes = Vec::new();
        for (channel, keys) in self.keys.iter_mut().enumerate() {
            keys.release_all(self.now);
            notes.extend(keys.notes().iter().map(|&(note, tag)| (note, tag, channel)));
        }
        notes.sort_by_key(|&(_, tag, _)| tag);
        let mut parts = BTreeMap::<_, Transcription>::new();
        for &(note, (_, track), channel) in &notes {
            parts.entry((track, channel)).or_default().notes.push(note);
        }
        let notes = notes.into_iter().map(|it| it.0).collect();
        let pedal = self.pedal.transcription(0, self.now).pedal;
        (
            Transcription::new(notes, pedal),
            parts.into_values().collect(),
        )
    }
}
