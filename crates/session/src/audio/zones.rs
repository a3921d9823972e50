//! The set-up that is playing: from the engine's actions to MIDI and sound.

use std::sync::Arc;

use tasto_perform::{Instrument, Master, PreparedSetup};
use triple_buffer::Output;

use super::midi_out::{MidiOut, Outgoing};
use super::timeline::LiveActions;
use crate::params::Parameters;

pub(super) struct Zones {
    pub actions: LiveActions,
    pub instrument: Instrument,
    setups: Output<Arc<[PreparedSetup]>>,
    /// Of the list that was last read.
    edition: Option<u16>,
    /// The zones' own sound in the latest block, left and right.
    pub sound: [Vec<f32>; 2],
}

impl Zones {
    pub fn new(setups: Output<Arc<[PreparedSetup]>>, sample_rate: u32, max_block: usize) -> Self {
        Self {
            actions: LiveActions::default(),
            instrument: Instrument::new(sample_rate),
            setups,
            edition: None,
            sound: [(); 2].map(|()| vec![0.0; max_block.max(1)]),
        }
    }

    pub fn reset(&mut self) {
        self.actions.clear();
        self.instrument.reset();
    }

    /// Plays the block that begins at `clock`, and adds its sound to the channels.
    pub fn play(
        &mut self,
        channels: &mut [&mut [f32]],
        (clock, length): (u64, usize),
        params: &Parameters,
        midi_out: &mut MidiOut,
    ) {
        let (place, is_bypassed) = (params.selector.place(), params.bypass.value());
        if self.edition.replace(place.edition) != Some(place.edition) {
            self.setups.update();
        }
        let Some(setup) = self.setups.output_buffer().get(usize::from(place.index)) else {
            return;
        };
        let master = Master {
            setup: place.index.into(),
            channel: params.channel(),
            transform: params.transform(),
            is_muted: params.selector.is_muted() || is_bypassed,
        };
        // A host may send more than it announced.
        let most = self.sound[0].len();
        for from in (0..length).step_by(most) {
            let (start, length) = (clock + from as u64, most.min(length - from));
            let [left, right] = self.sound.each_mut().map(|side| &mut side[..length]);
            left.fill(0.0);
            right.fill(0.0);
            let due = std::iter::from_fn(|| self.actions.queue.pop_before(start + length as u64));
            self.instrument.play(
                (setup, master),
                due.map(|(due, action)| (due.saturating_sub(start) as usize, action)),
                [left, right],
                |offset, it| midi_out.schedule(start + offset as u64, Outgoing::Zone(it)),
            );
            if !is_bypassed {
                add(channels, from, [left, right]);
            }
        }
    }
}

fn add(channels: &mut [&mut [f32]], from: usize, [left, right]: [&[f32]; 2]) {
    let shares: &[[f32; 2]] = match channels.len() {
        1 => &[[0.5, 0.5]],
        _ => &[[1.0, 0.0], [0.0, 1.0]],
    };
    for (channel, [of_left, of_right]) in channels.iter_mut().zip(shares) {
        for (sample, (left, right)) in channel[from..].iter_mut().zip(left.iter().zip(right)) {
            let sound = of_left * left + of_right * right;
            // Without a sound, the input passes bit for bit.
            if sound != 0.0 {
                *sample += sound;
            }
        }
    }
}
