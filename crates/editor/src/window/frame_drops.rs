//! Takes files that are dropped on the host's frame around the editor, on X11.
//!
//! GTK and others offer a drop only to top-level windows, so baseview's embedded one never hears
//! of it. While the editor is open, the frame names a window of ours as its XDND proxy.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use baseview::WindowContext;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::NONE;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{AtomEnum, ClientMessageEvent, ConnectionExt, PropMode, Window};
use x11rb::wrapper::ConnectionExt as _;

use super::xdnd::{Endpoint, Fallible, VERSION};
use crate::file_drag::FileDrag;

/// A top-level window that is larger than the editor by more than this, in pixels, holds other
/// things too, and its drops belong to the host.
const WIDEST_BORDER: u16 = 240;
/// Hosts move the editor into its frame after opening it, so it is looked for again and again.
const POLLS_PER_SEARCH: u32 = 30;
const LONGEST_LIST_WORDS: u32 = 1 << 14;

pub struct FrameDrops {
    proxy: Endpoint,
    editor: Window,
    frame: Option<Window>,
    polls: u32,
    /// The window from which files are being dragged.
    source: Option<Window>,
}

impl FrameDrops {
    pub fn new(window: &WindowContext) -> Option<Self> {
        let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else {
            return None;
        };
        let proxy = Endpoint::new().ok()?;
        let Endpoint {
            x, atoms, window, ..
        } = &proxy;
        x.change_property32(
            PropMode::REPLACE,
            *window,
            atoms.XdndAware,
            AtomEnum::ATOM,
            &[VERSION],
        )
        .ok()?;
        x.change_property32(
            PropMode::REPLACE,
            *window,
            atoms.XdndProxy,
            AtomEnum::WINDOW,
            &[*window],
        )
        .ok()?;
        Some(Self {
            proxy,
            editor: handle.window as Window,
            frame: None,
            polls: 0,
            source: None,
        })
    }

    /// The latest news of a drag. An error means that some window has gone, and so has its drag.
    pub fn poll(&mut self) -> Option<FileDrag> {
        if self.polls.is_multiple_of(POLLS_PER_SEARCH) {
            let _ = self.claim_frame();
        }
        self.polls = self.polls.wrapping_add(1);
        let mut news = None;
        while let Ok(Some(event)) = self.proxy.x.poll_for_event() {
            news = self.handle(&event).unwrap_or(Some(FileDrag::Gone)).or(news);
        }
        let _ = self.proxy.x.flush();
        news
    }

    fn find_frame(&self) -> Fallible<Option<Window>> {
        let Endpoint { x, atoms, root, .. } = &self.proxy;
        let mut top = self.editor;
        // The window manager marks the host's top-level window, inside its own decorations.
        while self.proxy.first_word(top, atoms.WM_STATE)?.is_none() {
            match x.query_tree(top)?.reply()?.parent {
                parent if parent == *root || parent == NONE => break,
                parent => top = parent,
            }
        }
        let (outer, inner) = (
            x.get_geometry(top)?.reply()?,
            x.get_geometry(self.editor)?.reply()?,
        );
        let border = outer
            .width
            .saturating_sub(inner.width)
            .max(outer.height.saturating_sub(inner.height));
        Ok((top != self.editor && border <= WIDEST_BORDER).then_some(top))
    }

    fn claim_frame(&mut self) -> Fallible<()> {
        let frame = self.find_frame()?;
        if frame != self.frame {
            self.release_frame()?;
            let Endpoint {
                x, atoms, window, ..
            } = &self.proxy;
            if let Some(frame) = frame
                && self.proxy.first_word(frame, atoms.XdndProxy)?.is_none()
            {
                x.change_property32(
                    PropMode::REPLACE,
                    frame,
                    atoms.XdndProxy,
                    AtomEnum::WINDOW,
                    &[*window],
                )?;
                self.frame = Some(frame);
            }
        }
        Ok(())
    }

    fn release_frame(&mut self) -> Fallible<()> {
        if let Some(frame) = self.frame.take() {
            self.proxy
                .x
                .delete_property(frame, self.proxy.atoms.XdndProxy)?
                .check()?;
        }
        Ok(())
    }

    fn handle(&mut self, event: &Event) -> Fallible<Option<FileDrag>> {
        let Endpoint {
            x, atoms, window, ..
        } = &self.proxy;
        match event {
            Event::ClientMessage(message) => self.handle_message(message),
            Event::SelectionNotify(notice) => {
                let Some(source) = self.source.take() else {
                    return Ok(None);
                };
                let list = x
                    .get_property(
                        true,
                        *window,
                        notice.target,
                        AtomEnum::ANY,
                        0,
                        LONGEST_LIST_WORDS,
                    )?
                    .reply()?;
                let path = first_file(&list.value);
                let (took_it, action) = if path.is_some() {
                    (1, atoms.XdndActionCopy)
                } else {
                    (0, NONE)
                };
                self.reply(source, atoms.XdndFinished, [took_it, action, 0, 0])?;
                Ok(Some(path.map_or(FileDrag::Gone, FileDrag::Dropped)))
            }
            _ => Ok(None),
        }
    }

    fn handle_message(&mut self, message: &ClientMessageEvent) -> Fallible<Option<FileDrag>> {
        let Endpoint {
            x, atoms, window, ..
        } = &self.proxy;
        let [source, flags, second, third, fourth] = message.data.as_data32();
        if message.type_ == atoms.XdndEnter {
            let more = x
                .get_property(
                    false,
                    source,
                    atoms.XdndTypeList,
                    AtomEnum::ATOM,
                    0,
                    LONGEST_LIST_WORDS,
                )?
                .reply()?;
            let more = more
                .value32()
                .filter(|_| flags & 1 != 0)
                .into_iter()
                .flatten();
            let has_files = more
                .chain([second, third, fourth])
                .any(|kind| kind == atoms.UriList);
            let is_our_own = self.proxy.is_tastos(source)?;
            self.source = (has_files && !is_our_own).then_some(source);
            return Ok(self.source.map(|_| FileDrag::Hovering));
        }
        let is_wanted = self.source == Some(source);
        if message.type_ == atoms.XdndPosition {
            let action = if is_wanted {
                atoms.XdndActionCopy
            } else {
                NONE
            };
            self.reply(source, atoms.XdndStatus, [is_wanted.into(), 0, 0, action])?;
        } else if message.type_ == atoms.XdndDrop && is_wanted {
            x.convert_selection(
                *window,
                atoms.XdndSelection,
                atoms.UriList,
                atoms.UriList,
                second,
            )?;
        } else if message.type_ == atoms.XdndDrop {
            self.reply(source, atoms.XdndFinished, [0; 4])?;
        } else if message.type_ == atoms.XdndLeave {
            self.source = None;
            return Ok(Some(FileDrag::Gone));
        }
        Ok(None)
    }

    fn reply(&self, source: Window, message: u32, [a, b, c, d]: [u32; 4]) -> Fallible<()> {
        self.proxy.send(
            source,
            source,
            message,
            [self.frame.unwrap_or(NONE), a, b, c, d],
        )
    }
}

impl Drop for FrameDrops {
    fn drop(&mut self) {
        // The frame may have been destroyed first.
        let _ = self.release_frame();
    }
}

/// The first local file in a `text/uri-list`.
fn first_file(list: &[u8]) -> Option<PathBuf> {
    let mut lines = list.split(|byte| b"\r\n\0".contains(byte));
    let mut rest = lines.find_map(|line| line.strip_prefix(b"file:"))?;
    if let Some(host_and_path) = rest.strip_prefix(b"//") {
        rest = &host_and_path[host_and_path.iter().position(|&byte| byte == b'/')?..];
    }
    let path: Vec<u8> = percent_encoding::percent_decode(rest).collect();
    path.starts_with(b"/")
        .then(|| OsString::from_vec(path).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn file_managers_spell_a_path_in_several_ways() {
        for (list, path) in [
            (
                "file:///a/Menuet%20%C3%A9t%c3%a9.flac\r\nfile:///b.wav\r\n",
                Some("/a/Menuet été.flac"),
            ),
            ("# a comment\nfile://localhost/a.wav\n", Some("/a.wav")),
            ("file:/100% raw%2.wav\0", Some("/100% raw%2.wav")),
            ("sftp://server/a.wav\r\n", None),
            ("file://", None),
            ("", None),
        ] {
            assert_eq!(first_file(list.as_bytes()), path.map(PathBuf::from));
        }
    }
}
