//! Each flow of the editor, driven through its widgets while a processor runs.

mod checking;
mod clip;
mod editing;
mod finishing;
mod live;
mod models;
mod piano;
#[path = "../../../session/src/tests/rig.rs"]
mod rig;
mod setups;
mod sound_check;
mod takes;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Pos2, Rect, Role, Ui, Vec2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};
use parking_lot::Mutex;
use tasto_session::clip::Clip;
use tasto_session::{Command, Session, Snapshot, test_hooks};
use tasto_testkit::allocator;

use self::rig::{Rig, wait_for};
use crate::clip_view::Timeline;
use crate::editor::{DEFAULT_SIZE, Editor};
use crate::file_drag::FileDrag;
use crate::panel::Panel;
use crate::theme;

#[global_allocator]
static ALLOCATOR: allocator::Counting = allocator::Counting;

#[derive(Debug, PartialEq)]
enum Gesture {
    Begin,
    Set,
    End,
}

/// Applies what the editor asks for, and keeps a log of it.
struct FakeHost {
    session: Session,
    gestures: Mutex<Vec<(ParamPtr, Gesture)>>,
}

impl GuiContextInner for FakeHost {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.gestures.lock().push((param, Gesture::Begin));
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.gestures.lock().push((param, Gesture::Set));
        self.session.set_normalized(param, normalized);
        // Some hosts save their state for undo at each change, which must not deadlock.
        self.session.save_state();
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.gestures.lock().push((param, Gesture::End));
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor does not ask for it")
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}

struct Bench {
    ui: Harness<'static, Editor>,
    rig: Rig,
    host: Arc<FakeHost>,
    /// Each file dialog stays open until it gets one of these.
    answers: crossbeam_channel::Sender<Vec<PathBuf>>,
    folder: tempfile::TempDir,
}

impl Bench {
    fn new() -> Self {
        Self::open(Rig::default(), None)
    }

    /// With a panel it is the standalone's editor, and otherwise the plugin's.
    fn open(rig: Rig, panel: Option<Box<dyn Panel>>) -> Self {
        let host = Arc::new(FakeHost {
            session: rig.session.clone(),
            gestures: Mutex::default(),
        });
        let (answers, answered) = crossbeam_channel::unbounded();
        let context = panel.is_none().then(|| GuiContext::new(host.clone()));
        let editor = Editor::new(
            rig.session.clone(),
            context,
            panel,
            Arc::new(move |_| Ok(answered.recv().unwrap_or_default())),
        );
        let builder = Harness::builder()
            .with_size(DEFAULT_SIZE)
            .with_step_dt(0.1)
            .with_context_setup(theme::install);
        let draw = |ui: &mut Ui, editor: &mut Editor| {
            editor.draw(ui);
            editor.dispatch();
        };
        let ui = builder.build_ui_state(draw, editor);
        Self {
            ui,
            rig,
            host,
            answers,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    fn snapshot(&self) -> Snapshot {
        self.rig.session.snapshot()
    }

    fn clip(&self) -> Arc<Clip> {
        rig::clip(&self.rig.session)
    }

    fn timeline(&self) -> &Timeline {
        self.ui.state().views.clip.timeline.as_ref().unwrap()
    }

    fn click(&mut self, label: &str) {
        self.ui.run_steps(2);
        let mut found = self.ui.query_all_by_label(label);
        let node = found
            .next()
            .unwrap_or_else(|| panic!("nothing is labelled {label}"));
        node.click();
        drop(found);
        self.ui.run_steps(4);
    }

    /// Returns whether the window took it.
    fn drop_file(&mut self, path: &Path) -> bool {
        let file_drag = FileDrag::of(&[path.to_owned()], true);
        let is_taken = matches!(file_drag, FileDrag::Dropped(_));
        self.ui.state_mut().on_file_drag(file_drag);
        is_taken
    }

    /// How often the host has been told that its project has changed.
    fn changes_reported(&mut self) -> i32 {
        self.ui.run_steps(2);
        self.rig.session.params().changes.value()
    }

    fn centre_of(&mut self, role: Role, label: &str) -> Pos2 {
        self.ui.run_steps(2);
        self.ui.get_by_role_and_label(role, label).rect().center()
    }

    fn drag(&mut self, from: Pos2, by: Vec2) {
        self.ui.hover_at(from);
        self.ui.drag_at(from);
        self.ui.hover_at(from + by / 2.0);
        self.ui.hover_at(from + by);
        self.ui.drop_at(from + by);
        self.ui.run_steps(4);
    }

    fn shows(&mut self, text: &str) -> bool {
        self.ui.run_steps(2);
        self.ui.query_all_by_label_contains(text).next().is_some()
    }

    fn wait_until_it_shows(&mut self, text: &str) {
        wait_for(text, || self.shows(text));
    }

    /// Clicks a button that opens a file dialog, and answers that with a file in a scratch folder.
    fn choose(&mut self, button: &str, name: &str) -> PathBuf {
        self.choose_several(button, &[name]).remove(0)
    }

    fn choose_several(&mut self, button: &str, names: &[&str]) -> Vec<PathBuf> {
        self.rig.session.send(Command::Notify(None));
        // This returns while the dialog is still open.
        self.click(button);
        let paths = Vec::from_iter(names.iter().map(|name| self.folder.path().join(name)));
        self.answers.send(paths.clone()).unwrap();
        paths
    }

    /// Plays this on the General MIDI piano, into a WAV file with a MIDI file beside it.
    fn render(&self, name: &str, music: &tasto_music::Transcription) -> PathBuf {
        let wav = self.folder.path().join(name);
        let midi = wav.with_extension("mid");
        tasto_testkit::playing::save_midi(&midi, music);
        tasto_testkit::fluidsynth::render(&midi, &wav, 44_100, 1.0).unwrap();
        wav
    }

    fn saved_midi(&mut self) -> tasto_music::Transcription {
        let path = self.choose("Save…", "notes.mid");
        self.wait_until_it_shows("Saved ");
        self.click("Dismiss");
        tasto_media::load_midi(path).unwrap()
    }

    fn dragged_midi(&mut self, button: &str) -> tasto_music::Transcription {
        let button = self.centre_of(Role::Button, button);
        self.ui.hover_at(button);
        self.ui.drag_at(button);
        self.ui.hover_at(button - vec2(60.0, 0.0));
        self.ui.run_steps(4);
        let mut path = None;
        wait_for("the file", || {
            path = self.ui.state_mut().dispatcher.file_to_drag();
            path.is_some()
        });
        self.ui.drop_at(button - vec2(60.0, 0.0));
        let path = path.unwrap();
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            let mode = path.parent().unwrap().metadata().unwrap().mode();
            assert_eq!(mode & 0o077, 0, "other users can read it");
        }
        assert!(!self.drop_file(&path), "it was let go over its own window");
        let music = tasto_media::load_midi(&path).unwrap();
        std::fs::remove_dir_all(path.parent().unwrap()).unwrap();
        music
    }
}
