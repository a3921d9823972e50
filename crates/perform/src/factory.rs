//! The set-ups that come with Tasto.

use tasto_synth::BuiltIn;

use crate::setup::Setup;
use crate::zone::{Plays, SoundChoice, Zone};

/// The set list of a new project. It begins with [`Setup::plain`].
pub fn factory_setups() -> Vec<Setup> {
    let layer = |sound| Zone {
        sound: Some(SoundChoice::BuiltIn(sound)),
        ..Zone::default()
    };
    let bass = |sound| Zone {
        plays: Plays::Bass,
        keys: [21, 59],
        sure_notes_only: true,
        channel: Some(2),
        ..layer(sound)
    };
    let chord = |sound| Zone {
        plays: Plays::Chord,
        channel: Some(1),
        ..layer(sound)
    };
    let bell = Zone {
        plays: Plays::Melody,
        keys: [60, 108],
        sure_notes_only: true,
        channel: Some(3),
        ..layer(BuiltIn::Bell)
    };
    let setup = |name: &str, zones| Setup {
        name: name.into(),
        zones,
    };
    vec![
        Setup::plain(),
        setup("Strings", vec![layer(BuiltIn::Strings)]),
        setup(
            "Bass and pad",
            vec![bass(BuiltIn::FingerBass), chord(BuiltIn::Pad)],
        ),
        setup("Electric piano", vec![layer(BuiltIn::ElectricPiano)]),
        setup(
            "Organ and bass",
            vec![bass(BuiltIn::SynthBass), chord(BuiltIn::Organ)],
        ),
        setup("Bell and strings", vec![chord(BuiltIn::Strings), bell]),
    ]
}

pub fn factory_setup(name: &str) -> Option<Setup> {
    (factory_setups().into_iter()).find(|setup| setup.is_called(name))
}
