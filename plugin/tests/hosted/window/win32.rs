//! A desktop on Windows, and what is tested only there.

use std::cell::RefCell;
use std::ptr::{null, null_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use clack_extensions::gui;
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::w;

use super::{CLIP_TAB, Windowed, until};
use crate::host::*;

crate::in_both_formats!(the_host_gets_the_space_bar_but_not_the_keys_that_edit);

// The keys that the host's message loop has seen.
thread_local!(static KEYS: RefCell<Vec<VIRTUAL_KEY>> = RefCell::default());

/// The host's window for the editor, in the screen's corner.
pub struct Frame {
    window: HWND,
    /// There is one pointer.
    _turn: MutexGuard<'static, ()>,
}

impl Frame {
    pub fn open() -> Option<Self> {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let style = WS_POPUP | WS_VISIBLE | WS_CLIPCHILDREN;
        // SAFETY: the class is the system's own, and every pointer may be null.
        let window = unsafe {
            let window = CreateWindowExW(
                WS_EX_TOPMOST,
                w!("STATIC"),
                w!("Host"),
                style,
                0,
                0,
                1200,
                750,
                null_mut(),
                null_mut(),
                null_mut(),
                null(),
            );
            SetForegroundWindow(window);
            window
        };
        assert!(!window.is_null(), "this test needs a desktop");
        Some(Self {
            window,
            _turn: turn,
        })
    }

    pub fn for_vst3(&self) -> vst3_host::WindowHandle {
        // SAFETY: the frame outlives the editor.
        unsafe { vst3_host::WindowHandle::from_hwnd(self.window) }
    }

    pub fn for_clap(&self) -> gui::Window<'_, '_> {
        // SAFETY: as above.
        unsafe { gui::Window::from_win32_hwnd(self.window) }
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // SAFETY: it was made on this thread.
        unsafe { DestroyWindow(self.window) };
    }
}

/// A host's message loop.
pub(super) fn run_for(host: &mut impl Windowed, milliseconds: u64) {
    for _ in 0..milliseconds / 10 {
        let mut message = MSG::default();
        for _ in 0..100 {
            // SAFETY: `message` can be written to, and is whole once it has been.
            unsafe {
                if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) == 0 {
                    break;
                }
                if message.message == WM_KEYDOWN {
                    KEYS.with_borrow_mut(|keys| keys.push(message.wParam as VIRTUAL_KEY));
                }
                TranslateMessage(&message);
                DispatchMessageW(&message);
            }
        }
        host.serve();
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub(super) fn click(host: &mut impl Windowed, (x, y): (i32, i32), times: u8) {
    // SAFETY: it takes only numbers.
    unsafe { SetCursorPos(x, y) };
    run_for(host, 200);
    for button in [MOUSEEVENTF_LEFTDOWN, MOUSEEVENTF_LEFTUP].repeat(times.into()) {
        // SAFETY: as above.
        unsafe { mouse_event(button, 0, 0, 0, 0) };
        run_for(host, 10);
    }
    run_for(host, 300);
}

fn press(host: &mut impl Windowed, key: VIRTUAL_KEY) {
    for way in [0, KEYEVENTF_KEYUP] {
        // SAFETY: these take only numbers.
        unsafe {
            keybd_event(
                key as u8,
                MapVirtualKeyW(key.into(), MAPVK_VK_TO_VSC) as u8,
                way,
                0,
            )
        };
        run_for(host, 100);
    }
}

fn the_host_gets_the_space_bar_but_not_the_keys_that_edit<H: Windowed>() {
    let (frame, mut host) = (Frame::open().unwrap(), H::load(BOUNCE));
    host.restore(&H::wrap(STATE_V1));
    host.open(&frame);
    until("giving the editor the focus", || {
        click(&mut host, CLIP_TAB, 1);
        // SAFETY: `IsChild` takes any handles.
        (unsafe { IsChild(frame.window, GetFocus()) } != 0).then_some(())
    });
    KEYS.take();
    for key in [VK_SPACE, VK_BACK, VK_R, VK_F5] {
        press(&mut host, key);
    }
    assert_eq!(KEYS.take(), [VK_SPACE, VK_R, VK_F5]);
    host.close();
}
