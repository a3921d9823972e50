//! What a set-up would send and sound like, for a recording.

use tasto_dsp::{Engine, Framer, Profile, Settings};
use tasto_music::Event;

use crate::action::{Action, Listener};
use crate::channels::midi_bytes;
use crate::fonts::PreparedSetup;
use crate::instrument::Instrument;
use crate::performer::Master;

/// The longest that the sound is given to die away.
const TAIL_SECONDS: usize = 10;

/// The live engine and an instrument on one thread. Each note is played when the engine knows of it.
pub struct Preview {
    framer: Framer,
    engine: Engine,
    listener: Listener,
    instrument: Instrument,
    setup: (PreparedSetup, Master),
    rate: u32,
    samples: usize,
    /// What has been sent, each with its time in seconds.
    pub midi: Vec<(f64, [u8; 3])>,
}

impl Preview {
    pub fn new(
        sample_rate: u32,
        (profile, settings): (&Profile, &Settings),
        setup: (PreparedSetup, Master),
    ) -> tasto_dsp::Result<Self> {
        Ok(Self {
            framer: Framer::new(sample_rate)?,
            engine: Engine::new(profile, settings),
            listener: Listener::default(),
            instrument: Instrument::new(sample_rate),
            setup,
            rate: sample_rate,
            samples: 0,
            midi: Vec::new(),
        })
    }

    /// Takes the piano's next samples, and gives as many of the zones' sound: left and right.
    pub fn push(&mut self, piano: &[f32]) -> [Vec<f32>; 2] {
        let actions = self.hear(piano);
        self.play(&actions, piano.len())
    }

    /// Lets the engine hear what comes before the start. Nothing is played for it.
    pub fn lead_in(&mut self, piano: &[f32]) {
        self.hear(piano);
        self.listener = Listener::default();
    }

    /// Ends the notes, and gives their sound as it dies away.
    pub fn finish(&mut self) -> [Vec<f32>; 2] {
        let tenth = self.rate as usize / 10;
        let mut tail = self.play(&[(0, Action::Release)], tenth);
        while !self.instrument.is_silent() && tail[0].len() < 10 * TAIL_SECONDS * tenth {
            let more = self.play(&[], tenth);
            (tail.iter_mut().zip(more)).for_each(|(side, more)| side.extend(more));
        }
        tail
    }

    fn hear(&mut self, piano: &[f32]) -> Vec<(usize, Action)> {
        let (mut actions, mut events) = (Vec::new(), Vec::<Event>::new());
        for (offset, &sample) in piano.iter().enumerate() {
            if let Some(frame) = self.framer.push(sample) {
                events.clear();
                self.engine.process(frame, |event| events.push(event));
                let keep = |action, _| actions.push((offset, action));
                (self.listener).follow(&self.engine, &events, frame.end_seconds(), keep);
            }
        }
        actions
    }

    fn play(&mut self, actions: &[(usize, Action)], length: usize) -> [Vec<f32>; 2] {
        let [mut left, mut right] = [vec![0.0; length], vec![0.0; length]];
        let seconds = |offset| (self.samples + offset) as f64 / f64::from(self.rate);
        self.instrument.play(
            (&self.setup.0, self.setup.1),
            actions.iter().copied(),
            [&mut left, &mut right],
            |offset, message| self.midi.push((seconds(offset), midi_bytes(message))),
        );
        self.samples += length;
        [left, right]
    }
}
