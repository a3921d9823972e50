//! Set-ups in a running session: changing them, keeping them, and projects from before them.

use std::collections::BTreeSet;

use serde_json::Value;
use tasto_perform::{Setup, SoundChoice, Zone, factory_setups};

use super::rig::{RATE, Rig, piano, silence};
use crate::{ExportScope, Extent, Session, SetListCommand, SwitchAction, merge_projects};

fn choose(rig: &Rig, name: &str) {
    rig.session.send(SetListCommand::Choose(name.into()));
}

fn names(session: &Session) -> Vec<String> {
    let setups = session.snapshot().set_list.setups;
    setups.iter().map(|setup| setup.name.clone()).collect()
}

fn named(name: &str) -> Setup {
    Setup {
        name: name.into(),
        ..Setup::plain()
    }
}

/// Each note-on's and note-off's channel and key, less those that have ended.
fn sounding(rig: &Rig) -> BTreeSet<(u8, u8)> {
    let mut notes = BTreeSet::new();
    for &(_, [status, key, _]) in &rig.midi {
        match status & 0xf0 {
            0x90 => assert!(notes.insert((status & 15, key))),
            0x80 => assert!(notes.remove(&(status & 15, key))),
            _ => {}
        }
    }
    notes
}

#[test]
fn zones_make_sound_on_their_channels_and_the_take_keeps_what_was_played() {
    let [plain, zoned] = ["MIDI only", "Bass and pad"].map(|name| {
        let mut rig = Rig::default();
        choose(&rig, name);
        let has_sound = rig.play(piano(3.0)) != piano(3.0);
        rig.play(&silence(1.0));
        assert!(sounding(&rig).is_empty());
        let channels = BTreeSet::from_iter(rig.midi.iter().map(|event| event.1[0] & 15));
        let take = rig.export(ExportScope::Live(Extent::LastTake)).music;
        (has_sound, channels, take)
    });
    assert_eq!((plain.0, plain.1), (false, [0].into()));
    assert_eq!((zoned.0, zoned.1), (true, [0, 1].into()));
    assert_eq!(plain.2, zoned.2);
}

#[test]
fn other_zones_do_not_delay_every_note() {
    let mut layered = factory_setups().remove(2);
    layered.zones.push(Zone {
        channel: Some(9),
        ..Zone::default()
    });
    let [plain, layered] = [(Setup::plain(), 0), (layered, 8)].map(|(setup, channel)| {
        let mut rig = Rig::default();
        rig.session.send(SetListCommand::Add(setup));
        rig.play(piano(2.0));
        let own = rig.midi.iter().filter(|event| event.1[0] & 15 == channel);
        Vec::from_iter(own.map(|&(at, [_, key, velocity])| (at, key, velocity)))
    });
    assert!(plain.len() > 10 && plain == layered);
}

#[test]
fn parameters_program_changes_and_footswitches_move_through_the_list() {
    let rig = Rig::default();
    let place = || {
        let list = rig.session.snapshot().set_list;
        (list.index, list.is_muted)
    };
    let receive = |messages: &[&[u8]]| {
        (messages.iter()).for_each(|message| rig.processor.receive_midi(message));
        place()
    };
    rig.set("setup", "3");
    for value in ["on", "off", "on"] {
        rig.set("next_setup", value);
    }
    rig.set("previous_setup", "on");
    assert_eq!(place(), (3, false));
    assert_eq!(receive(&[&[0xc5, 0], &[0xc5, 99]]), (0, false));
    assert_eq!(receive(&[&[0xb0, 81, 127]]), (0, false));
    // A pedal that slides down and up, and then a switch that never says it is up.
    let slide = [30, 70, 100, 127, 90, 0, 127, 127].map(|value| [0xb0, 80, value]);
    assert_eq!(receive(&slide.each_ref().map(|it| &it[..])), (3, false));
    assert_eq!(receive(&[&[0xb0, 82, 127], &[0xb0, 82, 0]]), (3, true));

    (rig.session).send(SetListCommand::Learn(Some(SwitchAction::Next)));
    assert_eq!(receive(&[&[0x99, 36, 90], &[0x99, 36, 0]]), (3, true));
    let reopened = rig.reopened();
    reopened.processor.receive_midi(&[0x99, 36, 1]);
    assert_eq!(reopened.session.snapshot().set_list.index, 4);
}

#[test]
fn a_list_keeps_its_places_on_a_new_computer_and_never_replaces_the_users_own() {
    let rig = Rig::default();
    let open = |names: &[&str]| {
        let setups = names.iter().map(|name| named(name)).collect();
        rig.session.send(SetListCommand::Open(setups));
    };
    open(&["Opener", "Ballad"]);
    rig.processor.receive_midi(&[0xc0, 1]);
    assert_eq!(rig.session.setup().name, "Ballad");
    open(&["Waltz", "Encore"]);
    open(&["Opener", "Ballad"]);
    assert_eq!(names(&rig.session), ["Opener", "Ballad", "Waltz", "Encore"]);
}

#[test]
fn editing_and_changing_set_ups_in_mid_chord_allocates_nothing_and_leaves_no_note() {
    let (mut rig, mut dice) = (Rig::default(), fastrand::Rng::with_seed(3));
    for piece in piano(6.0).chunks(RATE / 10) {
        let list = rig.session.snapshot().set_list;
        let [a, b] = [(); 2].map(|()| dice.usize(..list.setups.len()));
        rig.session.send(match dice.u8(..8) {
            0 => SetListCommand::Add(list.setups[a].clone()),
            1 => SetListCommand::Remove(a),
            2 => SetListCommand::Swap(a, b),
            3 => SetListCommand::Edit(list.index, list.setups[a].clone()),
            _ => SetListCommand::GoTo(a),
        });
        rig.play(piece);
    }
    rig.play(&silence(1.0));
    assert!(rig.struck().len() > 10 && sounding(&rig).is_empty());
}

#[test]
fn a_project_from_before_set_ups_plays_as_it_did_in_an_instance_that_was_playing_strings() {
    for old in [
        include_str!("../../../../plugin/tests/state-v1.json"),
        include_str!("../../../../plugin/tests/state-v2.json"),
    ] {
        let (mut rig, mut plain) = (Rig::default(), Rig::default());
        rig.session.send(SetListCommand::Add(named("Mine")));
        choose(&rig, "Strings");
        rig.set("mute_zones", "on");
        for rig in [&mut rig, &mut plain] {
            rig.session.load_state(old).unwrap();
            rig.set("mute", "off");
            rig.restart();
            rig.processor.receive_midi(&[0xc0, 2]);
            rig.play(piano(1.0));
            rig.set("midi_channel", "5");
            rig.set("timing", "immediate");
            rig.play(&silence(0.5));
            assert_eq!(rig.play(piano(1.0)), piano(1.0));
        }
        assert!(rig.midi == plain.midi && rig.midi.last().unwrap().1[0] & 15 == 4);
        assert_eq!(rig.session.setup(), Setup::plain());
        assert!(names(&rig.session).contains(&"Mine".into()));
    }
}

#[test]
fn a_missing_soundfont_is_named_and_its_set_up_still_opens_and_sends_midi() {
    let rig = Rig::default();
    let mut setup = named("Choir");
    setup.zones[0].sound = Some(SoundChoice::SoundFont {
        file: rig.home.path().join("gone.sf2"),
        bank: 0,
        preset: 52,
    });
    rig.session.send(SetListCommand::Add(setup.clone()));
    let mut rig = rig.reopened();
    rig.restart();
    assert_eq!(rig.session.setup(), setup);
    assert!(
        rig.session
            .snapshot()
            .notice
            .unwrap()
            .text
            .contains("gone.sf2")
    );
    assert!(rig.play(piano(1.0)) == piano(1.0) && !rig.struck().is_empty());
}

#[test]
fn a_soundfont_plays_from_the_first_block_and_its_removal_frees_nothing_on_the_audio_thread() {
    let mut rig = Rig::default();
    let mut setup = named("Choir");
    setup.zones[0].sound = Some(SoundChoice::SoundFont {
        file: tasto_testkit::fluidsynth::SOUNDFONT.into(),
        bank: 0,
        preset: 52,
    });
    rig.session.send(SetListCommand::Add(setup));
    rig.restart();
    assert_ne!(rig.play(piano(0.9)), piano(0.9));
    rig.session.send(SetListCommand::Remove(1));
    for _ in 0..10 {
        // Each edit writes over another copy of the list, until only the notes hold the font.
        rig.session.send(SetListCommand::Edit(1, Setup::plain()));
        crate::test_hooks::poll(&rig.session);
        rig.play(&silence(1.0));
    }
    assert_eq!(rig.play(&silence(0.1)), silence(0.1));
}

#[test]
fn a_set_up_that_cannot_be_read_is_saved_back_and_spares_the_others() {
    let rig = Rig::default();
    choose(&rig, "Bass and pad");
    let damaged = (rig.session.save_state()).replacen("\\\"strings\\\"", "\\\"kazoo\\\"", 1);
    let session = Rig::default().session;
    assert!(session.load_state(&damaged).is_err());
    assert_eq!(session.setup().name, "Bass and pad");
    assert!(!names(&session).contains(&"Strings".into()) && session.save_state().contains("kazoo"));
}

#[test]
fn two_standalones_keep_each_others_set_ups() {
    let project = |added: Option<&str>| {
        let session = Rig::default().session;
        added.inspect(|name| session.send(SetListCommand::Add(named(name))));
        session.save_fields().remove("project").unwrap()
    };
    let merged = merge_projects(&project(None), &project(Some("A")), &project(Some("B")));
    let session = Rig::default().session;
    (session.load_fields(&[("project".into(), merged.clone())].into())).unwrap();
    let names = names(&session);
    assert!(names[1] == "A" && names.last().unwrap() == "B", "{names:?}");
    assert_eq!(serde_json::from_str::<Value>(&merged).unwrap()["setup"], 1);
}

#[test]
fn what_was_played_leads_back_to_when_the_key_was_struck() {
    let mut rig = Rig::default();
    rig.session.take_played();
    rig.play(piano(1.0));
    let (played, first) = (rig.session.take_played(), tasto_media::demo::notes()[0]);
    assert!((played[0].seconds() - first.onset).abs() < 0.02);
}
