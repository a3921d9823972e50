//! Which set-up is playing, and whether it is muted. The window, the parameters and a footswitch
//! all move this, each from its own thread, so it is made of atomics.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64};

use midi_types::status;
use serde::{Deserialize, Serialize};

/// In `learning`.
const NOTHING: u8 = u8::MAX;
/// A controller's switch is down from this value.
const HALF: u8 = 64;

/// What a footswitch can do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SwitchAction {
    Next,
    Previous,
    Mute,
}

impl SwitchAction {
    pub const ALL: [Self; 3] = [Self::Next, Self::Previous, Self::Mute];
}

/// What a footswitch sends, on any channel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Switch {
    Controller(u8),
    Note(u8),
}

impl Switch {
    /// MIDI's general-purpose buttons, in the order of [`SwitchAction::ALL`].
    pub(crate) const DEFAULTS: [Self; 3] = [
        Self::Controller(80),
        Self::Controller(81),
        Self::Controller(82),
    ];

    fn pack(self) -> u8 {
        match self {
            Self::Controller(number) => number & 127,
            Self::Note(key) => key | 128,
        }
    }

    fn unpack(byte: u8) -> Self {
        match byte {
            ..128 => Self::Controller(byte),
            _ => Self::Note(byte & 127),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Place {
    /// Counts the changes to the set list, so that the audio thread takes a list and the place in
    /// it together.
    pub edition: u16,
    pub count: u8,
    pub index: u8,
}

impl Place {
    fn pack(self) -> u32 {
        u32::from(self.edition) << 16 | u32::from(self.count) << 8 | u32::from(self.index)
    }

    fn unpack(bits: u32) -> Self {
        Self {
            edition: (bits >> 16) as u16,
            count: (bits >> 8) as u8,
            index: bits as u8,
        }
    }
}

pub(crate) struct Selector {
    place: AtomicU32,
    is_muted: AtomicBool,
    /// For each action, its switch and the value that this last sent.
    switches: [(AtomicU8, AtomicU8); 3],
    /// The action that the next switch to be pressed is for.
    learning: AtomicU8,
    /// Counts up at every change.
    changes: AtomicU64,
}

impl Default for Selector {
    fn default() -> Self {
        Self {
            place: AtomicU32::default(),
            is_muted: AtomicBool::default(),
            switches: Switch::DEFAULTS.map(|switch| (switch.pack().into(), 0.into())),
            learning: NOTHING.into(),
            changes: AtomicU64::default(),
        }
    }
}

impl Selector {
    pub fn place(&self) -> Place {
        Place::unpack(self.place.load(Acquire))
    }

    pub fn index(&self) -> usize {
        self.place().index.into()
    }

    /// Call it once the audio thread can read the new list.
    pub fn set_list(&self, count: usize, index: usize) {
        self.update(|old| {
            Some(Place {
                edition: old.edition.wrapping_add(1),
                count: count as u8,
                index: index.min(count.saturating_sub(1)) as u8,
            })
        });
    }

    /// A place past the end of the list is ignored.
    pub fn go_to(&self, index: usize) {
        self.go(|_| index.try_into().ok());
    }

    /// The list does not go round: a step too many must not bring back the first song's sound.
    pub fn act(&self, action: SwitchAction) {
        match action {
            SwitchAction::Next => self.go(|index| index.checked_add(1)),
            SwitchAction::Previous => self.go(|index| index.checked_sub(1)),
            SwitchAction::Mute => self.set_muted(!self.is_muted()),
        }
    }

    pub fn is_muted(&self) -> bool {
        self.is_muted.load(Relaxed)
    }

    pub fn set_muted(&self, is_muted: bool) {
        self.is_muted.store(is_muted, Relaxed);
        self.changed();
    }

    pub fn switches(&self) -> [Switch; 3] {
        (self.switches.each_ref()).map(|(switch, _)| Switch::unpack(switch.load(Relaxed)))
    }

    pub fn set_switches(&self, switches: [Switch; 3]) {
        for ((own, _), switch) in self.switches.iter().zip(switches) {
            own.store(switch.pack(), Relaxed);
        }
        self.changed();
    }

    pub fn learning(&self) -> Option<SwitchAction> {
        let index = usize::from(self.learning.load(Relaxed));
        SwitchAction::ALL.get(index).copied()
    }

    pub fn learn(&self, action: Option<SwitchAction>) {
        (self.learning).store(action.map_or(NOTHING, |it| it as u8), Relaxed);
    }

    /// Takes a message from a MIDI input.
    pub fn receive(&self, message: &[u8]) {
        let Some((&kind, data)) = message.split_first() else {
            return;
        };
        match (kind & 0xf0, data) {
            (status::PROGRAM_CHANGE, &[program, ..]) => self.go_to(program.into()),
            (status::CONTROL_CHANGE, &[number, value]) => {
                self.move_switch(Switch::Controller(number), value);
            }
            (status::NOTE_ON, &[key, 1..=127]) => self.move_switch(Switch::Note(key), 127),
            _ => {}
        }
    }

    pub fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }

    fn move_switch(&self, switch: Switch, value: u8) {
        if let Some(action) = self.learning().filter(|_| value >= HALF) {
            // An action that had this switch takes the other's old one, so that none has two jobs.
            let mut switches = self.switches();
            let old = switches[action as usize];
            (switches.iter_mut().filter(|it| **it == switch)).for_each(|it| *it = old);
            switches[action as usize] = switch;
            self.switches[action as usize].1.store(value, Relaxed);
            self.learn(None);
            return self.set_switches(switches);
        }
        for (action, (own, last)) in SwitchAction::ALL.into_iter().zip(&self.switches) {
            if own.load(Relaxed) == switch.pack() {
                // Some switches send 127 at each press, and nothing in between.
                let last = last.swap(value, Relaxed);
                if (value >= HALF && last < HALF) || (last, value) == (127, 127) {
                    self.act(action);
                }
            }
        }
    }

    fn go(&self, to: impl Fn(u8) -> Option<u8>) {
        self.update(|old| {
            let index = to(old.index).filter(|&index| index < old.count)?;
            Some(Place { index, ..old })
        });
    }

    fn update(&self, change: impl Fn(Place) -> Option<Place>) {
        let change = |bits| change(Place::unpack(bits)).map(Place::pack);
        if self.place.fetch_update(AcqRel, Acquire, change).is_ok() {
            self.changed();
        }
    }

    fn changed(&self) {
        self.changes.fetch_add(1, Relaxed);
    }
}
