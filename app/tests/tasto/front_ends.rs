//! The command line and the window make the same file of the same recording.

use std::time::Duration;

use tasto_media::{Seal, encode};
use tasto_music::{Division, Key, Quantise, Transform};
use tasto_session::clip::ClipCommand;
use tasto_session::{ExportScope, Session};
use tasto_testkit::playing::{pedalled_arpeggios, sound_of};
use tasto_transcript::{Edit, ExportFormat, Switches};

use crate::support::Desk;

const RATE: u32 = 16_000;

#[test]
fn every_combination_of_key_transpose_hands_pedal_and_quantise_gives_equal_bytes() {
    let desk = Desk::new();
    let mut music = pedalled_arpeggios();
    music.notes.retain(|note| note.onset < 3.0);
    let sound = &sound_of(&music, RATE)[..3 * RATE as usize];
    let path = desk.path("take.wav");
    tasto_media::save_wav(&path, &[sound.to_vec()], RATE).unwrap();
    let session = Session::with_takes_folder(desk.path("takes"));
    // Set for a synth, these must not reach the clip.
    session.set_parameter("transpose", "-12").unwrap();
    session.set_parameter("velocity_curve", "50 %").unwrap();
    session.open_clip(&path);
    let analysed = (0..6000).find_map(|_| {
        std::thread::sleep(Duration::from_millis(50));
        session.snapshot().clips.clip.filter(|it| it.is_analysed())
    });
    let clip = analysed.expect("it was not analysed");
    assert!(!clip.transcript.music().pedal.is_empty());
    let edit = |edit| session.send(ClipCommand::Edit(clip.id(), edit));

    let mut files = Vec::new();
    for choices in 0..32_u32 {
        let [key, transpose, hands, no_pedal, quantise] =
            [0, 1, 2, 3, 4].map(|bit| choices >> bit & 1 == 1);
        // Each combination once as MIDI and once as a page, of which one goes by a click.
        for has_click in [true, false] {
            let format = ExportFormat {
                is_sheet: has_click == hands,
                splits_hands: hands,
                ..ExportFormat::default()
            };
            let mut line = String::from("transcribe take.wav -o ");
            let name = ["out.mid", "out.musicxml"][usize::from(format.is_sheet)];
            for (is_given, words) in [
                (true, name),
                (key, " --key Eb"),
                (transpose, " --transpose 2"),
                (hands, " --hands"),
                (no_pedal, " --no-pedal"),
                (quantise, " --quantise 1/8T"),
                (has_click, " --tempo 96 --metre 3/4"),
                (!has_click, " --model tempo,chords"),
            ] {
                line.push_str(if is_given { words } else { "" });
            }
            desk.succeed(&line);

            while session.snapshot().clips.clip.unwrap().transcript.can_undo() {
                edit(Edit::Undo);
            }
            edit(Edit::SetSwitches(Switches {
                pedal: !no_pedal,
                tempo: !has_click,
                chords: !has_click,
                hands: false,
            }));
            edit(Edit::SetTransform(Transform::new(
                2 * i8::from(transpose),
                0.0,
            )));
            edit(Edit::SetKey(Key::parse("Eb").filter(|_| key)));
            let step = Division::OfWholeNote(12 * u8::from(quantise));
            edit(Edit::SetQuantise(Quantise::new(step, 1.0)));
            if has_click {
                edit(Edit::SetTempo(96.0));
                edit(Edit::SetMetre((3, 4)));
            }
            let notes = session.exportable(&ExportScope::Clip(Default::default()));
            let bytes = encode(&notes.unwrap().export(&format));
            // The command line adds only the mark by which it knows its own results.
            let seal = Seal::of_file(&desk.path(name)).unwrap();
            assert!(
                seal.apply(&bytes) == std::fs::read(desk.path(name)).unwrap(),
                "{line}"
            );
            files.push(bytes);
        }
    }
    let count = files.len();
    files.sort();
    files.dedup();
    assert!(
        files.len() >= count * 3 / 4,
        "the options made no difference"
    );
}
