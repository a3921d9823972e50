//! On Windows, baseview takes every key from the host while the editor has the focus, also those
//! that the editor ignores.

use baseview::WindowContext;
use keyboard_types::{Code, Key, KeyState, KeyboardEvent, NamedKey};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::{
    GetParent, PostMessageW, WM_KEYDOWN, WM_KEYUP, WM_SYSKEYDOWN, WM_SYSKEYUP,
};

/// Posts it to the host's frame, whose message loop then sees it as if it had the focus.
pub fn pass_key_to_host(window: &WindowContext, event: &KeyboardEvent) {
    let handle = window.window_handle().map(|handle| handle.as_raw());
    let (Ok(RawWindowHandle::Win32(handle)), Some(key)) = (handle, virtual_key(event)) else {
        return;
    };
    let is_up = event.state == KeyState::Up;
    let has_alt = event.modifiers.alt() && !event.modifiers.ctrl();
    let message = [[WM_KEYDOWN, WM_KEYUP], [WM_SYSKEYDOWN, WM_SYSKEYUP]][usize::from(has_alt)]
        [usize::from(is_up)];
    let is_extended = matches!(key, VK_PRIOR..=VK_DOWN | VK_INSERT | VK_DELETE | VK_DIVIDE)
        || event.code == Code::NumpadEnter;
    // SAFETY: these take only numbers and handles, and fail on a window that has gone.
    unsafe {
        let details = 1
            | MapVirtualKeyW(key.into(), MAPVK_VK_TO_VSC) << 16
            | u32::from(is_extended) << 24
            | u32::from(has_alt) << 29
            | u32::from(is_up || event.repeat) << 30
            | u32::from(is_up) << 31;
        let parent = GetParent(handle.hwnd.get() as _);
        if !parent.is_null() {
            PostMessageW(parent, message, key.into(), details as isize);
        }
    }
}

/// The modifiers need not be passed on: a host reads their state.
fn virtual_key(event: &KeyboardEvent) -> Option<VIRTUAL_KEY> {
    let code = event.code.to_string();
    let number_after = |prefix| code.strip_prefix(prefix)?.parse::<u16>().ok();
    Some(match (&event.key, event.code) {
        (_, Code::NumpadAdd) => VK_ADD,
        (_, Code::NumpadSubtract) => VK_SUBTRACT,
        (_, Code::NumpadMultiply) => VK_MULTIPLY,
        (_, Code::NumpadDivide) => VK_DIVIDE,
        (Key::Character(_), Code::NumpadDecimal) => VK_DECIMAL,
        (Key::Character(_), _) if code.starts_with("Numpad") => {
            VK_NUMPAD0 + number_after("Numpad")?
        }
        (Key::Character(text), _) => {
            // SAFETY: it takes a number.
            let key_and_shift = unsafe { VkKeyScanW(text.encode_utf16().next()?) };
            u16::try_from(key_and_shift).ok()? & 0xff
        }
        (Key::Named(name), _) => match name {
            NamedKey::Enter => VK_RETURN,
            NamedKey::Escape => VK_ESCAPE,
            NamedKey::Tab => VK_TAB,
            NamedKey::Backspace => VK_BACK,
            NamedKey::Delete => VK_DELETE,
            NamedKey::Insert => VK_INSERT,
            NamedKey::Home => VK_HOME,
            NamedKey::End => VK_END,
            NamedKey::PageUp => VK_PRIOR,
            NamedKey::PageDown => VK_NEXT,
            NamedKey::ArrowLeft => VK_LEFT,
            NamedKey::ArrowRight => VK_RIGHT,
            NamedKey::ArrowUp => VK_UP,
            NamedKey::ArrowDown => VK_DOWN,
            _ => VK_F1 + number_after("F")? - 1,
        },
    })
}
