//! Takes and their files: what comes back after closing, and what a bad disk costs.

use std::fs;
use std::sync::Arc;

use tasto_media::AudioReader;
use tasto_transcript::Edit;

use super::rig::*;
use crate::clip::ClipCommand;
use crate::piano::{PianoCommand, Stage};
use crate::test_hooks::{self, rolling};
use crate::{Command, ExportScope, Extent, Session};

fn samples_of(session: &Session) -> Vec<f32> {
    clip(session).samples().expect("the take has its audio").0
}

fn is_on_disk(rig: &Rig, samples: &[f32]) -> bool {
    let read = |path| AudioReader::open(path).ok()?.read_all(60.0).ok();
    let mut files = rig.takes("wav").into_iter().filter_map(read);
    files.any(|audio| audio.samples == samples && audio.warnings.is_empty())
}

/// Captures each from its second of the timeline, and makes a take of them.
fn capture_passes(rig: &mut Rig, passes: &[(f64, &[f32])]) {
    rig.set("capture", "on");
    for &(seconds, audio) in passes {
        rig.transport = rolling(seconds, 2.0 * seconds, 120.0);
        rig.play(audio);
    }
    rig.capture(&[]);
}

fn wait_for_notice(session: &Session, words: &str) {
    let has_them = |notice: crate::Notice| notice.text.contains(words);
    wait_for(words, || session.snapshot().notice.is_some_and(has_them));
}

#[test]
fn a_capture_is_on_disk_while_it_runs_whichever_way_the_host_jumps() {
    let mut rig = Rig::default();
    rig.set("capture", "on");
    for (seconds, audio) in [(5.0, piano(1.0)), (3.0, piano(0.5)), (5.5, piano(1.5))] {
        rig.transport = rolling(seconds, 2.0 * seconds, 120.0);
        rig.play(audio);
        test_hooks::poll(&rig.session);
    }
    let heard = [piano(0.5), &silence(1.5), piano(0.5), piano(1.5)].concat();
    wait_for("the file", || is_on_disk(&rig, &heard));

    // A project that was saved just now gets all of it, as after a crash.
    let after_a_crash = rig.reopened();
    after_a_crash.wait_for_analysis();
    assert!(samples_of(&after_a_crash.session) == heard);
    assert!(
        clip(&after_a_crash.session).start() == 3.0
            && !clip_notes(&after_a_crash.session).is_empty()
    );
}

#[test]
fn an_earlier_pass_is_a_take_of_its_own_and_comes_back_with_the_project() {
    let (mut rig, audio) = (Rig::default(), piano(4.0));
    let (first, second) = (&audio[..2 * RATE], &audio[3 * RATE..]);
    capture_passes(&mut rig, &[(8.0, first), (9.0, second)]);
    let on_top = [&first[..RATE], second].concat();
    assert!(samples_of(&rig.session) == on_top);
    wait_for("the files", || {
        is_on_disk(&rig, first) && is_on_disk(&rig, &on_top)
    });

    let later = rig.reopened();
    let takes = later.session.snapshot().clips.takes;
    assert!(takes.len() == 2 && takes[0].name().ends_with(", pass 1"));
    later.session.send(ClipCommand::Select(takes[0].id()));
    later.wait_for_analysis();
    assert!(samples_of(&later.session) == first && clip(&later.session).start() == 8.0);
    assert!(!clip_notes(&later.session).is_empty());
}

#[test]
fn a_silent_pass_or_the_same_again_changes_nothing() {
    let mut rig = Rig::default();
    let (audio, nothing) = (piano(2.0), &silence(2.0)[..]);
    capture_passes(
        &mut rig,
        &[audio, nothing, audio, nothing].map(|it| (8.0, it)),
    );
    assert!(samples_of(&rig.session) == audio);
    assert_eq!(rig.session.snapshot().clips.takes.len(), 1);
}

#[test]
fn a_change_of_sample_rate_begins_another_take() {
    let mut rig = Rig::default();
    rig.set("capture", "on");
    rig.play(piano(1.0));
    rig.processor = crate::Processor::new(&rig.session, 2 * RATE as u32, BLOCK).unwrap();
    rig.processor.set_offline(true);
    rig.capture(piano(1.5));
    let takes = rig.session.snapshot().clips.takes;
    let lengths = Vec::from_iter(takes.iter().map(|take| take.seconds()));
    assert_eq!(lengths, [1.0, 0.75]);
}

#[test]
fn a_hosts_changes_of_time_signature_are_followed_and_saved() {
    let bars = [(0.0, (4, 4)), (4.0, (3, 4)), (7.0, (7, 8)), (10.5, (6, 8))];
    let (mut rig, tempo) = (Rig::default(), 125.0);
    let sample = |quarters: f64| (quarters * 60.0 / tempo * RATE as f64).round() as usize;
    // The demo is at this tempo, and begins after half a second.
    let audio = &piano(8.0)[RATE / 2..];
    rig.set("capture", "on");
    for index in [2, 3, 0, 1] {
        let (line, metre) = bars[index];
        rig.transport = rolling(line * 60.0 / tempo, line, tempo);
        (rig.transport.bar_start_beats, rig.transport.metre) = (Some(line), Some(metre));
        rig.play(&audio[sample(line)..sample(line + tasto_music::metre::bar_quarters(metre))]);
    }
    rig.capture(&[]);
    rig.wait_for_analysis();

    let later = rig.reopened();
    later.wait_for_analysis();
    let grid = clip(&later.session).transcript.grid().clone();
    let drawn = grid.bar_lines(0.0).map(|line| (line, grid.metre_at(line)));
    assert_eq!(Vec::from_iter(drawn.take(4)), bars);
}

#[test]
fn a_missing_file_is_reported_and_only_the_right_one_can_be_located() {
    let rig = Rig::default();
    let [path, moved, wrong] = ["take", "moved", "wrong"].map(|name| rig.home.path().join(name));
    tasto_media::save_wav(&path, &[piano(2.0).to_vec()], RATE as u32).unwrap();
    tasto_media::save_wav(&wrong, &[piano(4.0)[2 * RATE..].to_vec()], RATE as u32).unwrap();
    rig.session.open_clip(&path);
    rig.wait_for_analysis();
    fs::rename(&path, &moved).unwrap();

    let later = rig.reopened();
    wait_for_notice(&later.session, "take: no such file");
    assert_eq!(clip_notes(&later.session), clip_notes(&rig.session));
    let locate = |path| {
        later
            .session
            .send(ClipCommand::Locate(clip(&later.session).id(), path))
    };
    locate(wrong);
    wait_for_notice(&later.session, "wrong: it is not the audio of this take");
    locate(moved);
    later.wait_for_analysis();
    assert!(later.session.snapshot().has_unreported_changes);
    let latest = later.reopened();
    latest.wait_for_analysis();
    assert!(samples_of(&latest.session) == piano(2.0));
}

#[test]
fn a_capture_is_found_in_another_computers_takes_folder() {
    let (mut here, there) = (Rig::default(), Rig::default());
    here.capture(piano(1.0));
    let (state, home) = (here.session.save_state(), Arc::clone(&here.home));
    drop(here);
    fs::rename(home.path().join("takes"), there.home.path().join("takes")).unwrap();
    there.session.load_state(&state).unwrap();
    there.wait_for_analysis();
    assert!(samples_of(&there.session) == piano(1.0));
}

#[test]
fn with_a_folder_that_cannot_be_written_the_take_goes_on_in_memory() {
    let mut rig = Rig::default();
    fs::write(rig.home.path().join("takes"), "a file is in the way").unwrap();
    rig.capture(piano(2.0));
    wait_for_notice(&rig.session, "in memory only");
    assert!(
        rig.session
            .snapshot()
            .notice
            .unwrap()
            .text
            .contains("takes: cannot make this folder")
    );
    rig.wait_for_analysis();
    assert!(samples_of(&rig.session) == piano(2.0) && !clip_notes(&rig.session).is_empty());

    rig.session.send(Command::ClearLiveLog);
    fs::remove_file(rig.home.path().join("takes")).unwrap();
    wait_for_notice(&rig.session, "nothing was lost");
    assert!(is_on_disk(&rig, piano(2.0)) && rig.takes("mid").len() == 1);
}

/// A limit on the size of files stands in for a full disk. It holds for a whole process, so the
/// test starts one of its own.
#[cfg(target_os = "linux")]
#[test]
fn a_capture_and_a_live_take_that_met_a_full_disk_are_completed_when_there_is_room() {
    const ALONE: &str = "TASTO_TEST_IS_ALONE";
    if std::env::var_os(ALONE).is_none() {
        let mut this_test = std::process::Command::new(std::env::current_exe().unwrap());
        let output = this_test.arg("met_a_full_disk").env(ALONE, "1").output();
        let text = String::from_utf8(output.unwrap().stdout).unwrap();
        return assert!(text.contains(" 1 passed"), "{text}");
    }
    let set_room = |rlim_cur| {
        let limit = libc::rlimit {
            rlim_cur,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: the limit is valid, and no handler is installed.
        unsafe {
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &limit), 0);
        }
    };
    for has_room_before_the_end in [true, false] {
        let (mut rig, audio) = (Rig::default(), piano(3.0));
        set_room(4 * RATE as u64);
        rig.set("capture", "on");
        rig.play(&audio[..2 * RATE]);
        wait_for_notice(&rig.session, "in memory only");
        set_room(if has_room_before_the_end {
            libc::RLIM_INFINITY
        } else {
            0
        });
        rig.capture(&audio[2 * RATE..]);
        rig.session.send(Command::ClearLiveLog);
        std::thread::sleep(std::time::Duration::from_millis(100));
        set_room(libc::RLIM_INFINITY);
        wait_for("both files", || {
            is_on_disk(&rig, audio) && rig.takes("mid").len() == 1
        });
    }
}

#[test]
fn loading_a_state_leaves_the_audio_the_history_a_capture_and_a_lesson() {
    let mut rig = Rig::default();
    rig.capture(piano(2.0));
    rig.wait_for_analysis();
    let (first, notes, before) = (
        clip(&rig.session).id(),
        clip_notes(&rig.session),
        rig.session.save_state(),
    );
    let all = clip(&rig.session)
        .transcript
        .notes()
        .map(|(id, _)| id)
        .collect();
    rig.session
        .send(ClipCommand::Edit(first, Edit::Delete(all)));
    rig.session.send(PianoCommand::StartListening);
    rig.set("capture", "on");
    rig.play(piano(1.0));
    for state in [rig.session.save_state(), before] {
        rig.session.load_state(&state).unwrap();
        rig.restart();
    }
    assert!(clip_notes(&rig.session) == notes && samples_of(&rig.session) == piano(2.0));
    rig.session.send(ClipCommand::Edit(first, Edit::Undo));
    assert!(
        clip_notes(&rig.session).is_empty(),
        "the host's undo can be undone"
    );

    rig.capture(&piano(2.0)[RATE..]);
    let snapshot = rig.session.snapshot();
    assert!(matches!(snapshot.piano.stage, Stage::Listening { seconds } if seconds > 1.99));
    assert!(snapshot.clips.takes.len() == 2 && samples_of(&rig.session) == piano(2.0));
}

#[test]
fn analysing_again_hears_a_new_reference_pitch_and_keeps_the_edits() {
    let mut rig = Rig::default();
    rig.set("reference", "415.3");
    rig.capture(piano(3.0));
    rig.wait_for_analysis();
    let own = tasto_music::Note {
        pitch: 30,
        velocity: 50,
        onset: 2.0,
        offset: 2.2,
    };
    rig.session
        .send(ClipCommand::Edit(clip(&rig.session).id(), Edit::Add(own)));
    let opens_with = |pitch| {
        let notes = clip_notes(&rig.session);
        let first_chord = notes.iter().filter(|note| note.onset < 0.6);
        first_chord.map(|note| note.pitch).min() == Some(pitch)
    };
    assert!(opens_with(56) && !rig.session.snapshot().clips.is_outdated);
    rig.set("reference", "440");
    assert!(rig.session.snapshot().clips.is_outdated);
    rig.session.send(ClipCommand::AnalyseAgain);
    rig.wait_for_analysis();
    assert!(opens_with(55) && clip_notes(&rig.session).contains(&own));
    assert!(!rig.session.snapshot().clips.is_outdated);
}

#[test]
fn each_live_take_gets_a_file_while_the_session_runs_and_comes_back_in_the_next() {
    let mut rig = Rig::default();
    rig.transport = rolling(0.0, 0.0, 90.0);
    rig.play(
        &[
            piano(2.0),
            &silence(9.0),
            &piano(8.0)[4 * RATE..],
            &silence(1.0),
        ]
        .concat(),
    );
    wait_for("both files", || rig.takes("mid").len() == 2);
    let last = rig.export(ExportScope::Live(Extent::LastTake));

    let next = Rig::at(Arc::clone(&rig.home));
    next.session.send(Command::SurveyFolder);
    let played = || next.session.snapshot().folder_contents.played.clone();
    wait_for("the survey", || played().len() == 2);
    let back = next.export(ExportScope::Played(played().remove(0)));
    assert!((back.tempo - 90.0).abs() < 0.01 && back.music.notes.len() == last.music.notes.len());
}

#[test]
fn a_live_take_holds_what_was_played_however_it_was_transposed() {
    let (mut rig, audio) = (Rig::default(), piano(4.0));
    rig.play(&audio[..2 * RATE]);
    let untransposed = rig.struck().len();
    rig.set("transpose", "12");
    rig.play(&[&audio[2 * RATE..], &silence(1.0)].concat());
    let sent = rig.struck().into_iter().map(|note| note.1).enumerate();
    let mut played =
        Vec::from_iter(sent.map(|(at, key)| key - if at < untransposed { 0 } else { 12 }));
    played.sort();
    let shown = rig.export(ExportScope::Live(Extent::LastTake));
    let rig = Rig::at(rig.close());
    let saved = tasto_media::load_midi(&rig.takes("mid")[0]).unwrap();
    for notes in [shown.music.notes, saved.notes] {
        let mut keys = Vec::from_iter(notes.iter().map(|note| note.pitch));
        keys.sort();
        assert_eq!(keys, played);
    }
}

#[test]
fn a_live_take_follows_the_hosts_changes_of_tempo_and_time_signature() {
    let (mut rig, audio) = (Rig::default(), piano(6.0));
    rig.transport = rolling(0.0, 0.0, 120.0);
    rig.play(&audio[..2 * RATE]);
    rig.transport = rolling(2.0, 4.0, 60.0);
    rig.transport.metre = Some((6, 8));
    rig.play(&[&audio[2 * RATE..], &silence(0.5)].concat());
    let piece = rig.export(ExportScope::Live(Extent::LastTake));
    assert_eq!(piece.metre_changes, [(4.0, (6, 8))]);
    let played = tasto_media::demo::notes()
        .into_iter()
        .map(|note| note.onset);
    let last_played = played.filter(|&onset| onset < 5.9).fold(0.0, f64::max);
    let quarters = piece.music.notes.last().unwrap().onset * piece.tempo / 60.0;
    assert!(
        (quarters - (4.0 + last_played - 2.0)).abs() < 0.03,
        "{quarters}"
    );
}

#[test]
fn playing_a_track_back_again_saves_no_further_take() {
    let track = piano(12.0);
    let mut rig = Rig::default();
    let mut takes_after = |parts: &[&[f32]]| {
        rig.play(&[&parts.concat()[..], &silence(1.0)].concat());
        rig = Rig::at(std::mem::take(&mut rig).close());
        rig.takes("mid").len()
    };
    let first_half = &track[..8 * RATE];
    assert_eq!(takes_after(&[first_half]), 1);
    assert_eq!(takes_after(&[&silence(0.0037), first_half]), 1);
    let (loop_, pause) = (&first_half[2 * RATE + 1234..], &silence(0.4321)[..]);
    assert_eq!(
        takes_after(&[loop_, loop_, pause, &first_half[..5 * RATE]]),
        1
    );
    assert_eq!(takes_after(&[track]), 2, "its end is new");
}

#[test]
fn a_lesson_that_was_cut_short_is_learned_when_its_project_is_opened() {
    let mut rig = Rig::default();
    rig.session.send(PianoCommand::StartListening);
    rig.play(piano(4.0));
    let state = rig.session.save_state();
    assert!(rig.session.snapshot().has_unreported_changes);
    rig.play(&piano(6.0)[4 * RATE..]);
    rig.session.send(PianoCommand::StopListening);
    let learned = |rig: &Rig| {
        wait_for("the profile", || {
            rig.session.snapshot().piano.stage == Stage::Trial
        });
        rig.session.snapshot().piano.own_profile
    };
    let uninterrupted = learned(&rig);
    rig.session.load_state(&state).unwrap();
    assert_eq!(
        rig.session.snapshot().piano.stage,
        Stage::Trial,
        "a host's undo"
    );

    let later = Rig::at(rig.close());
    later.session.load_state(&state).unwrap();
    assert!(learned(&later) == uninterrupted);
    assert!(!later.session.save_state().contains("Lesson"));
}
