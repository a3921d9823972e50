//! The real window inside a host, under Xvfb, worked with a real pointer.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Mutex;
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, WindowHandler, WindowSize,
};
use clack_extensions::gui::{self, GuiApiType, GuiConfiguration, PluginGui};
use clack_host::prelude::PluginMainThreadHandle;
use vst3_host::WindowHandle;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, WindowClass};

use crate::clap::Clap;
use crate::host::*;
use crate::vst3::Vst3;

crate::in_both_formats!(
    notes_are_dragged_out_and_the_size_is_remembered,
    a_reopened_clip_is_heard_and_an_edit_marks_the_project_as_changed
);

const INSIDE: &str = "TASTO_TEST_HAS_DISPLAY";
/// The editor lies below the drop target, which baseview puts in the screen's corner.
const EDITOR_TOP: i32 = 200;
// Places in the editor.
const CLIP_TAB: (i32, i32) = (196, 27);
const LISTEN: (i32, i32) = (310, 78);
const EMPTY_ROLL: (i32, i32) = (100, 400);

/// Takes drops through baseview's XDND code, which shares nothing with Tasto's source.
struct DropTarget(Sender<PathBuf>);

impl WindowHandler for DropTarget {
    fn draw(&self) -> Result<(), HandlerError> {
        Ok(())
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        if let Event::Mouse(MouseEvent::DragDropped {
            data: DropData::Files(paths),
            ..
        }) = event
        {
            self.0.send(paths[0].clone()).unwrap();
        }
        EventStatus::AcceptDrop(DropEffect::Copy)
    }
}

trait Windowed: Host {
    const TEST_MODULE: &str;

    fn open(&mut self, parent: u32);
    /// Runs what the plugin has asked the main thread for.
    fn serve(&mut self);
    fn size(&mut self) -> (i32, i32);
    fn close(&mut self);
    /// The parameters that the plugin has told the host it moved, since the last call.
    fn moved_parameters(&mut self) -> Vec<u32>;
}

impl Windowed for Vst3 {
    const TEST_MODULE: &str = "window::in_vst3";

    fn open(&mut self, parent: u32) {
        self.plugin
            .open_editor(WindowHandle::from_x11(parent))
            .unwrap();
    }

    fn serve(&mut self) {
        self.plugin.service_run_loop();
    }

    fn size(&mut self) -> (i32, i32) {
        self.plugin.attached_editor_size().unwrap().unwrap()
    }

    fn close(&mut self) {
        self.plugin.close_editor().unwrap();
    }

    fn moved_parameters(&mut self) -> Vec<u32> {
        let changes = self.plugin.get_parameter_changes().into_iter();
        changes.map(|(number, _)| number).collect()
    }
}

impl Clap {
    fn gui(&mut self) -> (PluginGui, PluginMainThreadHandle<'_>) {
        let plugin = self.instance.plugin_handle();
        (plugin.get_extension().unwrap(), plugin)
    }
}

impl Windowed for Clap {
    const TEST_MODULE: &str = "window::in_clap";

    fn open(&mut self, parent: u32) {
        let (gui, plugin) = self.gui();
        gui.create(
            &plugin,
            GuiConfiguration {
                api_type: GuiApiType::X11,
                is_floating: false,
            },
        )
        .unwrap();
        // SAFETY: the parent outlives the editor.
        unsafe { gui.set_parent(&plugin, gui::Window::from_x11_handle(parent.into())) }.unwrap();
        gui.show(&plugin).unwrap();
    }

    fn serve(&mut self) {
        self.instance.call_on_main_thread_callback();
    }

    fn size(&mut self) -> (i32, i32) {
        let (gui, plugin) = self.gui();
        let size = gui.get_size(&plugin).unwrap();
        (size.width as i32, size.height as i32)
    }

    fn close(&mut self) {
        let (gui, plugin) = self.gui();
        gui.destroy(&plugin);
    }

    fn moved_parameters(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.audio.moved)
    }
}

/// Drags slowly with the host running. A window that is not ready misses it, so callers repeat it.
fn drag(host: &mut impl Windowed, from: (i32, i32), to: (i32, i32)) {
    let move_to = |(x, y)| format!("mousemove {x} {y}");
    let beside = (from.0 - 12, from.1);
    for step in [
        move_to(from),
        "mousedown 1".into(),
        move_to(beside),
        move_to((to.0 + 2, to.1)),
        move_to(to),
        "mouseup 1".into(),
    ] {
        xdotool(host, &step);
    }
}

fn xdotool(host: &mut impl Windowed, step: &str) {
    let status = Command::new("xdotool").args(step.split(' ')).status();
    assert!(status.expect("this test needs `xdotool`").success());
    for _ in 0..20 {
        host.serve();
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn click(host: &mut impl Windowed, (x, y): (i32, i32), times: u8) {
    xdotool(host, &format!("mousemove {x} {}", EDITOR_TOP + y));
    xdotool(host, &format!("click --repeat {times} 1"));
}

fn until<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    let attempts =
        std::iter::repeat_with(attempt).take_while(|_| began.elapsed() < Duration::from_secs(300));
    attempts
        .flatten()
        .next()
        .unwrap_or_else(|| panic!("{what} never worked"))
}

/// DISPLAY belongs to a whole process, so the test runs itself again in one of its own.
fn run_again_under_xvfb<H: Windowed>(test: &str) {
    // One at a time, since two `xvfb-run`s can pick the same display.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let mut again = Command::new("xvfb-run");
    again.args(["--auto-servernum", "--server-args=-screen 0 1400x1000x24"]);
    again
        .arg(std::env::current_exe().unwrap())
        .arg(format!("{}::{test}", H::TEST_MODULE));
    let output = again
        .env(INSIDE, "1")
        .env("TASTO_BUNDLES", crate::bundles::folder())
        .output();
    let output = output.expect("this test needs `xvfb-run`");
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        output.status.success() && printed.contains("1 passed"),
        "{printed}"
    );
}

/// A window for the editor, which lasts as long as the connection.
fn host_window() -> (impl Connection, u32) {
    let (x, screen) = x11rb::connect(None).unwrap();
    let (root, parent) = (x.setup().roots[screen].root, x.generate_id().unwrap());
    x.create_window(
        0,
        parent,
        root,
        0,
        EDITOR_TOP as i16,
        1400,
        800,
        0,
        WindowClass::INPUT_OUTPUT,
        0,
        &CreateWindowAux::new(),
    )
    .unwrap();
    x.map_window(parent).unwrap().check().unwrap();
    (x, parent)
}

fn a_reopened_clip_is_heard_and_an_edit_marks_the_project_as_changed<H: Windowed>() {
    if std::env::var_os(INSIDE).is_none() {
        return run_again_under_xvfb::<H>("a_reopened_clip");
    }
    let ((_x, parent), audio) = (host_window(), piano(BOUNCE.rate, 2.0));
    let mut daw = Daw::<H>::new(BOUNCE);
    daw.host.restore(&crate::clip::state_with_clip::<H>(&audio));
    daw.host.open(parent);
    let silence = vec![0.0; audio.len()];
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    until("hearing the recording", || {
        click(&mut daw.host, CLIP_TAB, 1);
        click(&mut daw.host, LISTEN, 1);
        let [heard, _] = daw.play_stereo([&silence, &silence]);
        // The mix is halfway between the recording and a tone.
        let share = dot(&heard, &audio) / dot(&audio, &audio);
        (0.5..0.9).contains(&share).then_some(())
    });
    assert!(daw.host.moved_parameters().is_empty());

    let saved = daw.host.save();
    let moved = until("adding a note", || {
        click(&mut daw.host, EMPTY_ROLL, 2);
        daw.rest(0.1);
        daw.host.moved_parameters().pop()
    });
    assert!(moved == parameter_number("changes") && daw.host.save().len() > saved.len());
    daw.host.close();
}

fn notes_are_dragged_out_and_the_size_is_remembered<H: Windowed>() {
    if std::env::var_os(INSIDE).is_none() {
        return run_again_under_xvfb::<H>("notes_are_dragged_out");
    }
    let (_x, parent) = host_window();
    let (sender, dropped) = channel();
    let settings =
        baseview::WindowSettings::new().with_size(baseview::dpi::PhysicalSize::new(300, 150));
    let target = baseview::Window::create(settings, |_| Ok(DropTarget(sender))).unwrap();
    target.show().unwrap();
    // Closing it would leave its thread to race with the end of this process.
    std::mem::forget(target);

    let mut daw = Daw::<H>::new(BOUNCE);
    daw.play(&piano(BOUNCE.rate, 3.0));
    daw.rest(1.0);
    daw.host.open(parent);
    let (width, height) = daw.host.size();

    let path = until("dragging out", || {
        drag(
            &mut daw.host,
            (width - 140, EDITOR_TOP + height - 78),
            (100, 75),
        );
        dropped.try_recv().ok()
    });
    let notes = tasto_media::load_midi(&path).unwrap().notes;
    std::fs::remove_dir_all(path.parent().unwrap()).unwrap();
    assert_eq!(path.file_name().unwrap(), "Tasto take.mid");
    assert_eq!(notes.len(), daw.struck().len());

    let size = until("resizing by the corner", || {
        let (width, height) = daw.host.size();
        drag(
            &mut daw.host,
            (width - 8, EDITOR_TOP + height - 8),
            (1192, EDITOR_TOP + 692),
        );
        Some(daw.host.size()).filter(|&size| size == (1200, 700))
    });
    daw.host.close();
    let mut reopened = H::load(BOUNCE);
    reopened.restore(&daw.host.save());
    reopened.open(parent);
    assert_eq!(reopened.size(), size);
    reopened.close();
}
