//! The real window inside a host, under Xvfb, worked with a real pointer.

use std::path::PathBuf;
use std::process::Command;
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, WindowHandler, WindowSize,
};
use vst3_host::WindowHandle;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, WindowClass};

use crate::host::*;
use crate::vst3::Vst3;

const NAME: &str = "window::notes_are_dragged_out_and_the_size_is_remembered";
const INSIDE: &str = "TASTO_TEST_HAS_DISPLAY";
/// The editor lies below the drop target, which baseview puts in the screen's corner.
const EDITOR_TOP: i32 = 200;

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
fn drag(daw: &mut Daw<Vst3>, from: (i32, i32), to: (i32, i32)) {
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
        assert!(
            Command::new("xdotool")
                .args(step.split(' '))
                .status()
                .expect("this test needs `xdotool`")
                .success()
        );
        for _ in 0..20 {
            daw.host.plugin.service_run_loop();
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

fn until<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    let attempts = std::iter::repeat_with(&mut attempt)
        .take_while(|_| began.elapsed() < Duration::from_secs(300));
    attempts
        .flatten()
        .next()
        .unwrap_or_else(|| panic!("{what} never worked"))
}

#[test]
fn notes_are_dragged_out_and_the_size_is_remembered() {
    if std::env::var_os(INSIDE).is_none() {
        // DISPLAY belongs to a whole process, so this test runs itself again in one of its own.
        let mut again = Command::new("xvfb-run");
        again.args(["--auto-servernum", "--server-args=-screen 0 1400x1000x24"]);
        again
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", NAME]);
        let output = again
            .env(INSIDE, "1")
            .env("TASTO_BUNDLES", crate::bundles::folder())
            .output();
        let output = output.expect("this test needs `xvfb-run`");
        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(
            output.status.success() && printed.contains("1 passed"),
            "{printed}"
        );
        return;
    }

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
    let (sender, dropped) = channel();
    let settings =
        baseview::WindowSettings::new().with_size(baseview::dpi::PhysicalSize::new(300, 150));
    let target = baseview::Window::create(settings, |_| Ok(DropTarget(sender))).unwrap();
    target.show().unwrap();

    let mut daw = Daw::<Vst3>::new(BOUNCE);
    daw.play(&piano(BOUNCE.rate, 3.0));
    daw.rest(1.0);
    daw.host
        .plugin
        .open_editor(WindowHandle::from_x11(parent))
        .unwrap();
    let (width, height) = daw.host.plugin.attached_editor_size().unwrap().unwrap();

    let path = until("dragging out", || {
        drag(&mut daw, (width - 140, EDITOR_TOP + height - 78), (100, 75));
        dropped.try_recv().ok()
    });
    let notes = tasto_media::load_midi(&path).unwrap().notes;
    std::fs::remove_dir_all(path.parent().unwrap()).unwrap();
    assert_eq!(path.file_name().unwrap(), "Tasto take.mid");
    assert_eq!(notes.len(), daw.struck().len());

    let size = until("resizing by the corner", || {
        drag(
            &mut daw,
            (width - 8, EDITOR_TOP + height - 8),
            (1192, EDITOR_TOP + 692),
        );
        daw.host
            .plugin
            .attached_editor_size()
            .unwrap()
            .filter(|&size| size == (1200, 700))
    });
    daw.host.plugin.close_editor().unwrap();
    let mut reopened = Vst3::load(BOUNCE);
    reopened.restore(&daw.host.save());
    reopened
        .plugin
        .open_editor(WindowHandle::from_x11(parent))
        .unwrap();
    assert_eq!(reopened.plugin.attached_editor_size().unwrap(), Some(size));
    // It is removed with its window still open.
}
