//! The zones and the synth together, block by block.

use midi_types::MidiMessage;
use tasto_synth::Synth;

use crate::action::Action;
use crate::channels::ChannelVolumes;
use crate::fonts::PreparedSetup;
use crate::performer::{Master, Performer};
use crate::voices::Port;

/// How often a bass, a melody or a chord is reconsidered.
const TICK_SECONDS: f64 = 0.005;

/// Make and drop it off the audio thread. Nothing else that it does allocates or frees.
pub struct Instrument {
    performer: Performer,
    synth: Synth,
    rate: f64,
    /// The samples played so far.
    clock: u64,
    /// Counted from a note, so that the result does not depend on where the blocks or the clock began.
    next_tick: Option<u64>,
    was_muted: bool,
}

impl Instrument {
    pub fn new(sample_rate: u32) -> Self {
        Self {
            performer: Performer::default(),
            synth: Synth::new(sample_rate),
            rate: sample_rate.into(),
            clock: 0,
            next_tick: None,
            was_muted: false,
        }
    }

    /// Plays one block, and adds its sound to `left` and `right`, which are of one length. The
    /// actions come in order, each with its offset in the block, and so does the MIDI.
    pub fn play(
        &mut self,
        (setup, master): (&PreparedSetup, Master),
        actions: impl Iterator<Item = (usize, Action)>,
        [left, right]: [&mut [f32]; 2],
        mut send: impl FnMut(usize, MidiMessage),
    ) {
        self.select(setup, master, &mut |message| send(0, message));
        let (mut actions, mut done) = (actions.peekable(), 0);
        loop {
            let tick = (self.next_tick).map_or(usize::MAX, |it| (it - self.clock) as usize);
            let action = actions.next_if(|&(offset, _)| offset <= tick);
            let offset = action.map_or(tick, |it| it.0).clamp(done, left.len());
            (self.synth).add_to(&mut left[done..offset], &mut right[done..offset]);
            done = offset;
            if action.is_none() && done == left.len() {
                break;
            }
            let sample = self.clock + offset as u64;
            self.step(action.map(|it| it.1), sample, &mut |it| send(offset, it));
        }
        self.clock += left.len() as u64;
    }

    /// Falls silent and forgets its notes. Whoever sent them on must end them, and centre the wheels.
    pub fn reset(&mut self) {
        self.performer.release(&mut |_, _| {});
        self.performer.channels.reset();
        self.synth.release_all();
        self.synth.silence();
        self.next_tick = None;
    }

    pub fn is_silent(&self) -> bool {
        self.synth.is_silent()
    }

    pub fn volumes(&self) -> ChannelVolumes {
        self.performer.channels.volumes
    }

    /// Takes over from an earlier instrument.
    pub fn set_volumes(&mut self, volumes: ChannelVolumes) {
        self.performer.channels.volumes = volumes;
    }

    fn select(&mut self, setup: &PreparedSetup, master: Master, midi: &mut dyn FnMut(MidiMessage)) {
        let output = &mut |port, message| route(port, message, &mut self.synth, midi);
        self.performer.select(&setup.zones, master, output);
        for (index, zone) in setup.zones.iter().enumerate() {
            if let (Some(part), Some(sound)) = (self.performer.part(index), &zone.sound) {
                self.synth.set_sound(part.into(), sound);
                (self.synth).set_volume(part.into(), 10f32.powf(zone.volume_db / 20.0));
            }
        }
        if !std::mem::replace(&mut self.was_muted, master.is_muted) && master.is_muted {
            self.synth.silence();
        }
    }

    /// An action, or else a tick.
    fn step(&mut self, action: Option<Action>, sample: u64, midi: &mut dyn FnMut(MidiMessage)) {
        if let Some(Action::Tuning { hz }) = action {
            let cents = 1200.0 * (hz / 440.0).log2();
            self.synth.set_tuning(cents);
            return self.performer.channels.set_tuning(cents);
        }
        let (now, next_tick) = (
            sample as f64 / self.rate,
            sample + (TICK_SECONDS * self.rate).ceil() as u64,
        );
        let output = &mut |port, message| route(port, message, &mut self.synth, midi);
        match action {
            Some(action) => {
                self.performer.act(action, now, output);
                self.next_tick.get_or_insert(next_tick);
            }
            None => self.next_tick = self.performer.tick(now, output).then_some(next_tick),
        }
    }
}

fn route(port: Port, message: MidiMessage, synth: &mut Synth, midi: &mut dyn FnMut(MidiMessage)) {
    let Port::Part(part) = port else {
        return midi(message);
    };
    match message {
        MidiMessage::NoteOn(_, key, velocity) => {
            synth.note_on(part.into(), key.into(), velocity.into());
        }
        MidiMessage::NoteOff(_, key, _) => synth.note_off(part.into(), key.into()),
        MidiMessage::ControlChange(_, _, depth) => {
            synth.set_sustain(part.into(), u8::from(depth) > 0);
        }
        _ => {}
    }
}
