//! The live pedal: it is sent, shown and kept, and it always comes up again.

use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;

use tasto_testkit::playing::{pedalled_arpeggios, sound_of};

use super::rig::{RATE, Rig, silence};
use crate::{Command, ExportScope, Extent};

static SOUND: LazyLock<Vec<f32>> = LazyLock::new(|| sound_of(&pedalled_arpeggios(), RATE as u32));

fn moves(rig: &Rig) -> Vec<u8> {
    let moves = rig.midi.iter().filter(|(_, it)| it[..2] == [0xb0, 64]);
    moves.map(|(_, bytes)| bytes[2]).collect()
}

fn with_the_pedal_down() -> Rig {
    let mut rig = Rig::default();
    rig.set("pedal", "on");
    rig.play(&SOUND[..2 * RATE]);
    assert_eq!(moves(&rig).last(), Some(&127));
    rig
}

#[test]
fn it_is_off_until_asked_for_and_in_projects_from_before_it() {
    let mut rig = with_the_pedal_down();
    let old = include_str!("../../../../plugin/tests/state-v1.json");
    rig.session.load_state(old).unwrap();
    assert_eq!(rig.session.parameter("pedal").unwrap(), "Off");

    rig = Rig::default();
    rig.play(&SOUND);
    assert!(rig.struck().len() >= 16 && moves(&rig).is_empty());
}

#[test]
fn the_view_shows_it_and_the_take_keeps_it() {
    let mut rig = with_the_pedal_down();
    assert!(rig.session.snapshot().recent_pedal[0].up.is_infinite());
    rig.play(&SOUND[2 * RATE..]);
    let take = rig.export(ExportScope::Live(Extent::LastTake));
    assert_eq!(2 * take.music.pedal.len(), moves(&rig).len());
}

#[test]
fn it_comes_up_at_once_with_panic_a_fault_and_being_switched_off() {
    let disturbances: [fn(&Rig); 3] = [
        |rig| rig.session.send(Command::Panic),
        |rig| rig.session.signals().faults.panic.store(true, Relaxed),
        |rig| rig.set("pedal", "off"),
    ];
    for disturb in disturbances {
        let mut rig = with_the_pedal_down();
        disturb(&rig);
        rig.play(&SOUND[2 * RATE..][..RATE / 25]);
        assert_eq!(moves(&rig).last(), Some(&0));
        rig.play(&silence(1.0));
        assert!(rig.sounding().is_empty() && moves(&rig).last() == Some(&0));
    }
}
