//! A change of set-up never cuts a ringing note short, and leaves none hanging.

use std::collections::BTreeMap;

use fastrand::Rng;
use tasto_perform::{Action, BuiltIn, MAX_ZONES, Plays, SoundChoice, Zone};

use crate::rig::{Rig, on};

/// Few channels and transposes, so that zones often meet on one key.
fn random_zones(dice: &mut Rng, has_sounds: bool) -> Vec<Zone> {
    let count = dice.usize(..=MAX_ZONES);
    let zone = |_| Zone {
        is_on: dice.u8(..8) > 0,
        plays: dice.choice(Plays::ALL).unwrap(),
        keys: [dice.u8(21..60), dice.u8(60..=108)],
        velocities: [dice.u8(1..40), dice.u8(90..=127)],
        sure_notes_only: dice.bool(),
        transpose: dice.choice([-12, 0, 0, 7]).unwrap(),
        volume_db: dice.choice([0.0, -6.0]).unwrap(),
        sound: (dice.choice(BuiltIn::ALL).map(SoundChoice::BuiltIn)).filter(|_| has_sounds),
        sends_midi: dice.u8(..8) > 0,
        channel: dice.choice([None, Some(1), Some(2), Some(3)]).unwrap(),
        program: dice.bool().then(|| dice.u8(1..4)),
        ..Zone::default()
    };
    (0..count).map(zone).collect()
}

/// For each string that sounds: whether its key is down, and the notes that must sound with it.
#[derive(Default)]
struct Piano {
    strings: BTreeMap<u8, (bool, Vec<(u8, u8)>)>,
    is_pedal_down: bool,
}

impl Piano {
    fn random_move(&mut self, dice: &mut Rng, zones: &[Zone]) -> Vec<Action> {
        let pitch = dice.choice([36, 43, 48, 52, 55, 57, 60, 64, 65, 67, 72]);
        let pitch = pitch.unwrap();
        if dice.u8(..10) == 0 {
            self.is_pedal_down ^= true;
            (self.strings).retain(|_, string| string.0 || self.is_pedal_down);
            let down = self.is_pedal_down;
            return vec![Action::Pedal { down }];
        }
        if let Some(string) = self.strings.get_mut(&pitch).filter(|string| string.0) {
            string.0 = false;
            (self.strings).retain(|_, string| string.0 || self.is_pedal_down);
            return vec![Action::Off { pitch }];
        }
        let (velocity, is_sure) = (dice.u8(1..=127), dice.bool());
        let plays_it = |zone: &&Zone| {
            (zone.plays == Plays::EveryNote && zone.sends_midi)
                && zone.answers_to(pitch, velocity)
                && (is_sure || !zone.sure_notes_only)
        };
        let note = |zone: &Zone| {
            let key = pitch.saturating_add_signed(zone.transpose);
            (zone.channel.unwrap_or(1) - 1, key)
        };
        let notes = zones.iter().filter(plays_it).map(note).collect();
        self.strings.insert(pitch, (true, notes));
        let sure = is_sure.then_some(Action::Sure { pitch });
        ([Action::On { pitch, velocity }].into_iter().chain(sure)).collect()
    }
}

#[test]
fn whatever_is_played_across_random_changes_rings_as_long_as_its_string_and_no_longer() {
    let (mut checked, mut checked_at_rest) = (0, 0);
    for seed in 0..150 {
        let (mut dice, has_sounds) = (Rng::with_seed(seed), seed % 30 == 0);
        let mut zones = random_zones(&mut dice, has_sounds);
        let (mut rig, mut piano) = (Rig::new(&zones), Piano::default());
        for _ in 0..150 {
            match dice.u8(..40) {
                0..4 => {
                    zones = random_zones(&mut dice, has_sounds);
                    rig.change_to(&zones);
                }
                // After this long, no bass or chord is still bridging a gap.
                4 => {
                    rig.block(&[], 2.5);
                    let (down, ringing, sent) =
                        (rig.down.clone(), rig.ringing.clone(), rig.midi.len());
                    zones = random_zones(&mut dice, has_sounds);
                    rig.change_to(&zones);
                    rig.block(&[], 0.5);
                    assert_eq!((&rig.down, &rig.ringing), (&down, &ringing), "seed {seed}");
                    for (channel, _) in down.iter().chain(&ringing) {
                        let mut since = rig.midi[sent..].iter();
                        assert!(since.all(|it| it.1[0] & 15 != *channel), "seed {seed}");
                        checked_at_rest += 1;
                    }
                }
                _ => {}
            }
            let actions = piano.random_move(&mut dice, &zones);
            rig.block(&actions, dice.choice([0.0, 0.01, 0.1]).unwrap());
            for &note in piano.strings.values().flat_map(|string| &string.1) {
                assert!(rig.is_audible(note), "seed {seed}: {note:?} was cut");
                checked += 1;
            }
        }
        let keys_up = piano.strings.keys().map(|&pitch| Action::Off { pitch });
        let all_up = Vec::from_iter(keys_up.chain([Action::Pedal { down: false }]));
        rig.block(&all_up, 0.5);
        assert!(
            rig.down.is_empty() && rig.pedalled.is_empty(),
            "seed {seed}"
        );
        if has_sounds {
            rig.block(&[], 20.0);
            assert!(rig.instrument.is_silent(), "seed {seed}: a sound hangs");
        }
    }
    assert!(checked > 10_000 && checked_at_rest > 1000);
}

#[test]
fn a_sound_rings_on_through_a_change_sample_for_sample() {
    let zone = |sound, plays| Zone {
        sound: Some(SoundChoice::BuiltIn(sound)),
        plays,
        ..Zone::default()
    };
    for plays in Plays::ALL {
        let [kept, changed] = [false, true].map(|changes| {
            let mut rig = Rig::new(&[zone(BuiltIn::Organ, plays)]);
            rig.block(&[48, 64, 67].map(on), 0.5);
            if changes {
                let bell = zone(BuiltIn::Bell, Plays::EveryNote);
                rig.change_to(&[Zone {
                    transpose: 12,
                    ..bell
                }]);
            }
            rig.block(&[], 0.5)
        });
        assert!(kept == changed && kept.iter().any(|it| it.abs() > 0.005));
    }
}

#[test]
fn the_next_set_ups_pad_takes_over_at_the_next_chord_though_that_is_the_same() {
    let zone = |program| Zone {
        plays: Plays::Chord,
        program: Some(program),
        ..Zone::default()
    };
    let mut rig = Rig::new(&[zone(1)]);
    rig.block(&[48, 52, 55].map(on), 0.5);
    rig.change_to(&[zone(17)]);
    rig.block(&[], 0.5);
    let sent = rig.midi.len();
    rig.block(&[48, 52, 55].map(on), 0.5);
    let kinds = Vec::from_iter(rig.midi[sent..].iter().map(|it| it.1[0]));
    assert_eq!(kinds, [0x80, 0x80, 0x80, 0xc0, 0x90, 0x90, 0x90]);
}

#[test]
fn a_program_waits_for_the_old_notes_or_for_the_first_new_one() {
    let zone = |program| Zone {
        program: Some(program),
        ..Zone::default()
    };
    let mut rig = Rig::new(&[zone(1)]);
    rig.block(&[on(60)], 0.1);
    rig.change_to(&[zone(49)]);
    rig.block(&[], 0.1);
    rig.block(&[on(64)], 0.1);
    let sent = Vec::from_iter(rig.midi.iter().map(|(at, it)| (*at, it[0], it[1])));
    let expected = [
        (0, 0xc0, 0),
        (0, 0x90, 60),
        (1600, 0xc0, 48),
        (1600, 0x90, 64),
    ];
    assert_eq!(sent, expected);
}

#[test]
fn the_mute_ends_all_at_once_and_holds_until_it_is_lifted() {
    let mut rig = Rig::new(&tasto_perform::factory_setup("strings").unwrap().zones);
    rig.block(&[on(60), Action::Pedal { down: true }], 0.5);
    rig.master.is_muted = true;
    rig.block(&[], 0.1);
    assert!(rig.down.is_empty() && rig.pedalled.is_empty());
    assert!(rig.block(&[on(64)], 0.2).iter().all(|it| it.abs() < 1e-5));
    rig.master.is_muted = false;
    assert!(rig.block(&[on(67)], 0.2).iter().any(|it| it.abs() > 0.005));
    assert_eq!((rig.struck(), rig.pedalled.len()), (vec![60, 67], 1));
}
