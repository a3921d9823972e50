//! The SoundFonts that have been read, and set-ups with their sounds at hand.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tasto_synth::{Sound, SoundFont};

use crate::setup::Setup;
use crate::zone::{SoundChoice, Zone};

/// A set-up as an [`Instrument`](crate::Instrument) plays it.
#[derive(Clone, Default)]
pub struct PreparedSetup {
    pub(crate) zones: Vec<Zone<Sound>>,
}

/// It outlasts the notes that use a font, so that the audio thread never frees one.
#[derive(Default)]
pub struct Fonts {
    /// With why it could not be read.
    files: BTreeMap<PathBuf, Result<SoundFont, String>>,
}

impl Fonts {
    /// Slow. The error is for the user.
    pub fn read(file: &Path) -> Result<SoundFont, String> {
        SoundFont::open(file).map_err(|error| error.to_string())
    }

    /// One that has been read before is kept, since it may be sounding.
    pub fn insert(&mut self, file: PathBuf, font: Result<SoundFont, String>) {
        if !matches!(self.get(&file), Some(Ok(_))) {
            self.files.insert(file, font);
        }
    }

    pub fn forget_failures(&mut self) {
        self.files.retain(|_, font| font.is_ok());
    }

    /// `None` if it has not been tried.
    pub fn get(&self, file: &Path) -> Option<&Result<SoundFont, String>> {
        self.files.get(file)
    }

    /// Lets go of those that none of these set-ups names, once nothing else holds them.
    pub fn keep_only(&mut self, setups: &[Setup]) {
        self.files.retain(|file, font| {
            font.as_ref().is_ok_and(SoundFont::is_in_use)
                || (setups.iter().flat_map(Setup::soundfonts)).any(|named| named == file)
        });
    }

    /// A zone whose SoundFont is not here makes no sound, and still sends its MIDI.
    pub fn prepare(&self, setup: &Setup) -> PreparedSetup {
        let load = |choice: &SoundChoice| match choice {
            SoundChoice::BuiltIn(sound) => Some(Sound::from(*sound)),
            SoundChoice::SoundFont { file, bank, preset } => {
                Some(self.get(file)?.as_ref().ok()?.preset(*bank, *preset).into())
            }
        };
        let prepare = |zone: &Zone| zone.with_sound(zone.sound.as_ref().and_then(load));
        PreparedSetup {
            zones: setup.zones.iter().map(prepare).collect(),
        }
    }
}
