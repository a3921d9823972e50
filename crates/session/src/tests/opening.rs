//! A film that only ffmpeg reads, opened as a clip.

use std::process::Command;

use super::rig::*;

#[test]
fn a_film_gives_the_notes_of_its_piano_and_a_notice_that_names_the_track() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("demo.ogg"), tasto_media::demo::OGG).unwrap();
    let arguments =
        "-nostdin -v error -f lavfi -i anullsrc -i demo.ogg -map 0 -map 1 -t 1.9 film.ts";
    let mut ffmpeg = Command::new("ffmpeg");
    let made = ffmpeg
        .args(arguments.split(' '))
        .current_dir(&folder)
        .status();
    assert!(made.expect("this test needs ffmpeg").success());

    let rig = Rig::default();
    rig.session.open_clip(&folder.path().join("film.ts"));
    wait_for("a notice", || rig.session.snapshot().notice.is_some());
    let notice = rig.session.snapshot().notice.unwrap();
    assert_eq!(notice.text, "film: sound track 2 of 2 was read");
    assert!(!notice.is_problem);
    rig.wait_for_analysis();
    assert!(clip_notes(&rig.session).len() >= 7);
}
