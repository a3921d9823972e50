//! An instrument, and a MIDI synth that listens to it.

use std::collections::BTreeSet;

use tasto_perform::{Action, Fonts, Instrument, Master, PreparedSetup, Setup, Zone, midi_bytes};

pub const RATE: usize = 8000;

pub struct Rig {
    pub instrument: Instrument,
    setup: PreparedSetup,
    pub master: Master,
    pub samples: usize,
    /// With the sample at which each was sent.
    pub midi: Vec<(usize, [u8; 3])>,
    /// The channel and the key of each note that is on, and of each that only the pedal holds.
    pub down: BTreeSet<(u8, u8)>,
    pub ringing: BTreeSet<(u8, u8)>,
    pub pedalled: BTreeSet<u8>,
}

impl Rig {
    pub fn new(zones: &[Zone]) -> Self {
        let mut rig = Self {
            instrument: Instrument::new(RATE as u32),
            setup: PreparedSetup::default(),
            master: Master::default(),
            samples: 0,
            midi: Vec::new(),
            down: BTreeSet::new(),
            ringing: BTreeSet::new(),
            pedalled: BTreeSet::new(),
        };
        rig.change_to(zones);
        rig
    }

    pub fn change_to(&mut self, zones: &[Zone]) {
        self.master.setup += 1;
        self.setup = Fonts::default().prepare(&Setup {
            name: String::new(),
            zones: zones.to_vec(),
        });
    }

    /// One block, which begins with these actions. Returns its left channel.
    pub fn block(&mut self, actions: &[Action], seconds: f64) -> Vec<f32> {
        let length = ((seconds * RATE as f64).round() as usize).max(1);
        let (mut left, mut right, mut sent) = (vec![0.0; length], vec![0.0; length], Vec::new());
        self.instrument.play(
            (&self.setup, self.master),
            actions.iter().map(|&action| (0, action)),
            [&mut left, &mut right],
            |offset, message| sent.push((self.samples + offset, midi_bytes(message))),
        );
        sent.iter().for_each(|event| self.receive(event.1));
        self.midi.extend(sent);
        self.samples += length;
        left
    }

    /// Each note is its onset, its length and its pitch. The engine is sure of them all.
    pub fn play(&mut self, notes: &[(f64, f64, u8)]) {
        let actions = |&(onset, length, pitch): &(f64, f64, u8)| {
            let (on, off) = (on(pitch), Action::Off { pitch });
            let sure = Action::Sure { pitch };
            [(onset, on), (onset, sure), (onset + length, off)]
        };
        let mut actions = Vec::from_iter(notes.iter().flat_map(actions));
        actions.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (index, &(seconds, action)) in actions.iter().enumerate() {
            let next = actions.get(index + 1).map_or(seconds + 1.0, |next| next.0);
            self.block(&[action], next - seconds);
        }
    }

    /// The keys of the note-ons.
    pub fn struck(&self) -> Vec<u8> {
        let ons = self.midi.iter().filter(|event| event.1[0] & 0xf0 == 0x90);
        ons.map(|event| event.1[1]).collect()
    }

    /// The keys that are on, after each moment at which that changes.
    pub fn voicings(&self) -> Vec<Vec<u8>> {
        let mut keys = BTreeSet::new();
        let moments = self.midi.chunk_by(|a, b| a.0 == b.0).map(|events| {
            for (_, [status, key, _]) in events {
                match status & 0xf0 {
                    0x90 => keys.insert(*key),
                    0x80 => keys.remove(key),
                    _ => false,
                };
            }
            Vec::from_iter(keys.iter().copied())
        });
        let mut voicings = Vec::from_iter(moments);
        voicings.dedup();
        voicings
    }

    pub fn is_audible(&self, note: (u8, u8)) -> bool {
        self.down.contains(&note) || self.ringing.contains(&note)
    }

    fn receive(&mut self, [status, number, value]: [u8; 3]) {
        let (channel, note) = (status & 15, (status & 15, number));
        match (status & 0xf0, number) {
            (0x90, _) => assert!(self.down.insert(note), "{note:?} was on already"),
            (0x80, _) => {
                assert!(self.down.remove(&note), "{note:?} was off already");
                (self.ringing).extend(self.pedalled.contains(&channel).then_some(note));
            }
            (0xb0, 64) if value > 0 => drop(self.pedalled.insert(channel)),
            (0xb0, 64) => {
                self.pedalled.remove(&channel);
                self.ringing.retain(|note| note.0 != channel);
            }
            _ => {}
        }
    }
}

pub fn on(pitch: u8) -> Action {
    Action::On {
        pitch,
        velocity: 80,
    }
}
