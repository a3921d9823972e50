//! A desktop under Xvfb, and what is tested only there.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Mutex;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, WindowHandler, WindowSize,
};
use clack_extensions::gui;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, WindowClass};

use super::{Windowed, until};
use crate::host::*;

crate::in_both_formats!(notes_are_dragged_out_and_the_size_is_remembered);

const INSIDE: &str = "TASTO_TEST_HAS_DISPLAY";
/// The editor lies below the drop target, which baseview puts in the screen's corner.
const EDITOR_TOP: i32 = 200;

/// The host's window for the editor, which lasts as long as the connection.
pub struct Frame {
    _connection: x11rb::rust_connection::RustConnection,
    parent: u32,
}

impl Frame {
    /// `None` if the calling test has been run, and has passed, in another process.
    pub fn open() -> Option<Self> {
        let is_inside = std::env::var_os(INSIDE).is_some();
        if !is_inside {
            run_again_under_xvfb();
        }
        is_inside.then(host_window)
    }

    pub fn for_vst3(&self) -> vst3_host::WindowHandle {
        vst3_host::WindowHandle::from_x11(self.parent)
    }

    pub fn for_clap(&self) -> gui::Window<'_, '_> {
        gui::Window::from_x11_handle(self.parent.into())
    }
}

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
    run_for(host, 400);
}

/// A host's main thread.
pub(super) fn run_for(host: &mut impl Windowed, milliseconds: u64) {
    for _ in 0..milliseconds / 20 {
        host.serve();
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub(super) fn click(host: &mut impl Windowed, (x, y): (i32, i32), times: u8) {
    xdotool(host, &format!("mousemove {x} {}", EDITOR_TOP + y));
    xdotool(host, &format!("click --repeat {times} 1"));
}

/// DISPLAY belongs to a whole process, so the test runs itself again in one of its own.
fn run_again_under_xvfb() {
    // One at a time, since two `xvfb-run`s can pick the same display.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let mut again = Command::new("xvfb-run");
    again.args(["--auto-servernum", "--server-args=-screen 0 1400x1000x24"]);
    again
        .arg(std::env::current_exe().unwrap())
        .arg(std::thread::current().name().unwrap());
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

fn host_window() -> Frame {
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
    Frame {
        _connection: x,
        parent,
    }
}

fn notes_are_dragged_out_and_the_size_is_remembered<H: Windowed>() {
    let Some(frame) = Frame::open() else {
        return;
    };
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
    daw.host.open(&frame);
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
    reopened.open(&frame);
    assert_eq!(reopened.size(), size);
    reopened.close();
}
