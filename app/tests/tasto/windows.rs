//! The standalone on Windows. `cargo xtask test windows` gives Wine a microphone that reads a file.

use std::io::{BufRead, BufReader};
use std::os::windows::io::AsRawHandle;
use std::process::{Child, Stdio};
use std::ptr::{null, null_mut};
use std::sync::mpsc;
use std::time::Duration;

use windows_sys::Win32::System::Console::CTRL_CLOSE_EVENT;
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::Win32::System::Threading::{
    CreateRemoteThread, LPTHREAD_START_ROUTINE, WaitForSingleObject,
};
use windows_sys::{s, w};

use crate::support::{Desk, agreement, demo_between, demo_notes_before};

/// What Windows does when a console is closed: it runs the handlers, and ends the program as they return.
fn close_its_console(tasto: &mut Child) {
    // SAFETY: `CtrlRoutine` takes one number, and lies at one address in every process.
    unsafe {
        let routine = GetProcAddress(GetModuleHandleW(w!("kernelbase")), s!("CtrlRoutine"));
        let routine = std::mem::transmute::<
            windows_sys::Win32::Foundation::FARPROC,
            LPTHREAD_START_ROUTINE,
        >(routine);
        let event = std::ptr::without_provenance(CTRL_CLOSE_EVENT as usize);
        let thread = CreateRemoteThread(
            tasto.as_raw_handle(),
            null(),
            0,
            routine,
            event,
            0,
            null_mut(),
        );
        assert!(routine.is_some() && !thread.is_null());
        WaitForSingleObject(thread, 5000);
    }
    tasto.kill().unwrap();
    tasto.wait().unwrap();
}

#[test]
#[ignore = "needs the microphone of `cargo xtask test windows`"]
fn it_listens_through_wasapi_and_closing_the_console_loses_nothing() {
    // Wine asks for stereo floats at 48 kHz.
    let (desk, demo) = (Desk::new(), demo_between(0.0, 4.8));
    let at = |index: usize| demo.get(index * 441 / 480).copied().unwrap_or(0.0);
    let frames = (0..48_000 * 60).flat_map(|index| [at(index); 2]);
    let microphone = std::env::var_os("TASTO_TEST_MICROPHONE").unwrap();
    std::fs::write(
        microphone,
        Vec::from_iter(frames.flat_map(f32::to_le_bytes)),
    )
    .unwrap();

    let mut listen = desk.command("listen --headless --buffer 64 --record take.mid");
    let mut tasto = listen
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(tasto.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let about_input =
        said.find(|line| line.contains("Listening") || line.contains("No audio input"));
    assert!(
        about_input.as_ref().unwrap().contains("WASAPI"),
        "{about_input:?}"
    );
    assert!(
        said.next()
            .unwrap()
            .contains("chooses the buffer size itself")
    );
    // The last note of the stretch is the only F#5.
    let mut notes = BufReader::new(tasto.stdout.take().unwrap()).lines();
    let (heard, has_heard) = mpsc::channel();
    std::thread::spawn(move || heard.send(notes.any(|line| line.unwrap().contains("F#5"))));
    let has_heard = has_heard.recv_timeout(Duration::from_secs(120));
    close_its_console(&mut tasto);
    assert_eq!(has_heard, Ok(true));
    let score = agreement(&desk.notes("take.mid"), &demo_notes_before(4.8));
    assert!(score > 0.9, "{score}");
}
