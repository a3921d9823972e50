//! Clearing the takes folder, which other projects and other instances share.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use super::rig::*;
use crate::clip::ClipCommand;
use crate::{Command, Notice};

/// Makes a capture, and gives its file.
fn capture(rig: &mut Rig) -> PathBuf {
    let before = rig.takes("wav");
    rig.capture(&silence(0.3));
    survey(rig);
    let mut files = rig.takes("wav").into_iter();
    files.find(|path| !before.contains(path)).unwrap()
}

/// Returns once all that the session has asked of the folder is done.
fn survey(rig: &Rig) -> Arc<crate::FolderContents> {
    let contents = || rig.session.snapshot().folder_contents;
    let before = contents();
    rig.session.send(Command::SurveyFolder);
    wait_for("the survey", || !Arc::ptr_eq(&before, &contents()));
    contents()
}

/// Asks for every file to be cleared, and gives those that were.
fn clear_all(rig: &Rig) -> Vec<PathBuf> {
    let mut files = [rig.takes("wav"), rig.takes("mid")].concat();
    rig.session.send(Command::Notify(None));
    rig.session.send(Command::ClearTakes(files.clone()));
    let is_done = |notice: Notice| notice.text.starts_with("Cleared");
    wait_for("Clear", || {
        rig.session.snapshot().notice.is_some_and(is_done)
    });
    files.retain(|path| !path.exists());
    files
}

#[test]
fn only_what_nothing_uses_is_cleared_and_that_is_not_deleted() {
    let mut saved = Rig::default();
    let of_a_project = capture(&mut saved);
    saved.session.save_state();
    // The project may have been saved under another name, so that the first copy still has the take.
    saved
        .session
        .send(ClipCommand::Remove(clip(&saved.session).id()));
    saved.session.save_state();
    let mut abandoned = Rig::at(saved.close());
    let unused = capture(&mut abandoned);
    let mut running = Rig::at(abandoned.close());
    let of_another_instance = capture(&mut running);
    let mut rig = Rig::at(Arc::clone(&running.home));
    let own = capture(&mut rig);
    let of_release_0_2 = unused.with_file_name("Capture 2026-03-01 18.05.42 [0c4f9e].wav");
    fs::copy(&unused, &of_release_0_2).unwrap();
    fs::write(unused.with_file_name("Capture of my own.wav"), "mine").unwrap();

    let contents = survey(&rig);
    for (path, user) in [
        (&of_a_project, "a project in tasto_session"),
        (&of_another_instance, "a Tasto that is running"),
        (&own, "this project"),
        (&of_release_0_2, "an earlier project"),
    ] {
        let take = contents.takes.iter().find(|take| take.path == *path);
        let used_by = take.unwrap().used_by.clone().unwrap();
        assert!(used_by.starts_with(user), "{used_by}");
    }
    let sound = fs::read(&unused).unwrap();
    assert_eq!(clear_all(&rig), [unused.as_path()]);
    let cleared = unused.with_file_name("Cleared");
    assert!(fs::read(cleared.join(unused.file_name().unwrap())).unwrap() == sound);

    drop(running);
    assert_eq!(clear_all(&rig), [of_another_instance]);
}

#[test]
fn a_take_is_free_once_the_standalones_file_no_longer_has_it() {
    let mut standalone = Rig::default();
    let file = standalone.home.path().join("standalone.json");
    let command = Command::SetProjectFile("the standalone".into(), file.clone());
    standalone.session.send(command);
    let take = capture(&mut standalone);
    fs::write(&file, standalone.session.save_state()).unwrap();
    let id = clip(&standalone.session).id();
    standalone.session.send(ClipCommand::Remove(id));
    assert!(clear_all(&standalone).is_empty());
    fs::write(&file, standalone.session.save_state()).unwrap();
    assert_eq!(clear_all(&standalone), [take]);
}

#[test]
fn an_instance_that_has_crashed_holds_on_to_nothing() {
    let mut crashed = Rig::default();
    let take = capture(&mut crashed);
    let records = fs::read_dir(take.with_file_name(".usage")).unwrap();
    let records = records.map(|entry| entry.unwrap().path());
    let left_behind =
        Vec::from_iter(records.map(|path| (fs::read(&path).unwrap_or_default(), path)));
    let rig = Rig::at(crashed.close());
    for (bytes, path) in left_behind {
        fs::write(path, bytes).unwrap();
    }
    assert_eq!(clear_all(&rig), [take]);
}
