use std::collections::BTreeMap;
use std::path::Path;

use midly::{Format, MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};
use tasto_dsp::{Note, PedalSpan, Transcription};

use super::{DEFAULT_MICROSECONDS_PER_BEAT, SUSTAIN_PEDAL};
use crate::error::{Cause, Result};
use crate::files;

const MAX_BYTES: usize = 16 << 20;
const DRUM_CHANNEL: u8 = 9;

/// Reads the notes and the sustain pedal of a type 0 or type 1 MIDI file, from every track and
/// every channel but the drums'. Notes come in the order of their onsets.
pub fn load_midi(path: impl AsRef<Path>) -> Result<Transcription> {
    let path = path.as_ref();
    files::read_small(path, "a MIDI file", MAX_BYTES)
        .and_then(|bytes| parse(&bytes))
        .map_err(|cause| cause.at(path))
}

fn parse(bytes: &[u8]) -> std::result::Result<Transcription, Cause> {
    let file = parse_whole(bytes)?;
    let mut events = Vec::new();
    for track in &file.tracks {
        let mut tick = 0;
        for event in track {
            tick += u64::from(event.delta.as_int());
            events.push((tick, event.kind));
        }
    }
    events.sort_by_key(|&(tick, _)| tick);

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
    let (mut player, mut last_tick) = (Player::default(), 0);
    for (tick, event) in events {
        player.now += (tick - std::mem::replace(&mut last_tick, tick)) as f64 / speed;
        match event {
            TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => {
                speed = ticks_per_second(tempo.as_int())
            }
            TrackEventKind::Midi { channel, message } if channel != DRUM_CHANNEL => {
                player.play(channel.as_int(), message);
            }
            _ => {}
        }
    }
    Ok(player.finish())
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

#[derive(Default)]
struct Player {
    now: f64,
    notes: Vec<Note>,
    /// For a channel and a pitch, the place in `notes` of the key that is down.
    held: BTreeMap<(u8, u8), usize>,
    /// The keys whose last note was ended by a new strike, and when.
    restruck: BTreeMap<(u8, u8), f64>,
    pedal: Vec<PedalSpan>,
    /// A bit for each channel whose pedal is down.
    pedals_down: u16,
}

impl Player {
    fn play(&mut self, channel: u8, message: MidiMessage) {
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                self.strike((channel, key.as_int()), vel.as_int())
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                let key = (channel, key.as_int());
                // Some programs write a note's end after the next one's start, on the same tick.
                if self.restruck.remove(&key) != Some(self.now) {
                    self.release(key);
                }
            }
            MidiMessage::Controller { controller, value } if controller == SUSTAIN_PEDAL => {
                let others = self.pedals_down & !(1 << channel);
                self.set_pedals(others | u16::from(value >= 64) << channel);
            }
            _ => {}
        }
    }

    fn strike(&mut self, key: (u8, u8), velocity: u8) {
        if self.release(key) {
            self.restruck.insert(key, self.now);
        }
        self.held.insert(key, self.notes.len());
        self.notes.push(Note {
            pitch: key.1,
            velocity,
            onset: self.now,
            offset: self.now,
        });
    }

    /// Whether the key was down.
    fn release(&mut self, key: (u8, u8)) -> bool {
        let held = self.held.remove(&key);
        held.inspect(|&index| self.notes[index].offset = self.now)
            .is_some()
    }

    fn set_pedals(&mut self, down: u16) {
        let was_down = std::mem::replace(&mut self.pedals_down, down) != 0;
        match self.pedal.last_mut() {
            Some(span) if was_down => span.up = self.now,
            _ if down != 0 => self.pedal.push(PedalSpan {
                down: self.now,
                up: self.now,
            }),
            _ => {}
        }
    }

    fn finish(mut self) -> Transcription {
        self.set_pedals(0);
        for &index in self.held.values() {
            self.notes[index].offset = self.now;
        }
        Transcription::new(self.notes, self.pedal)
    }
}
