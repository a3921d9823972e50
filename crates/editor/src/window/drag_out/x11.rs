//! The source's side of the XDND protocol, version 5, on a connection and a thread of its own.
//!
//! The editor's window holds the pointer while its button is down, so this polls the pointer
//! and grabs nothing.

use std::cell::RefCell;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use baseview::WindowContext;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use x11rb::NONE;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ConnectionExt, EventMask, KeyButMask, PropMode, SELECTION_NOTIFY_EVENT,
    SelectionNotifyEvent, SelectionRequestEvent, Window,
};
use x11rb::wrapper::ConnectionExt as _;

use tasto_dsp::Monitor;
use tasto_session::Error;
use tasto_session::task::TaskSlot;

use crate::window::xdnd::{Atoms, Endpoint, Fallible, VERSION};

const OLDEST_VERSION: u32 = 3;
const POLL: Duration = Duration::from_millis(8);
/// How long a target may take to answer, and to fetch the file's name after the drop.
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct DragOut {
    task: RefCell<TaskSlot<()>>,
}

impl DragOut {
    pub fn start(&self, _: &WindowContext, path: PathBuf) -> Result<(), Error> {
        self.task.borrow_mut().start("tasto-drag", move |monitor| {
            let dragged = DragSource::new(&path).and_then(|mut source| source.run(monitor));
            dragged.map_err(|cause| {
                Error::new(format!("The drag failed ({cause}). Use Save instead."))
            })
        });

        Ok(())
    }

    pub fn problem(&self) -> Option<Error> {
        self.task.borrow_mut().poll()?.err()
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Target {
    window: Window,
    /// Where its messages go: itself, or its proxy.
    mailbox: Window,
    version: u32,
}

struct DragSource {
    endpoint: Endpoint,
    atoms: Atoms,
    uri_list: String,
    target: Option<Target>,
    awaiting_status: bool,
    accepted: bool,
    finished: bool,
}

impl DragSource {
    fn new(path: &Path) -> Fallible<Self> {
        let endpoint = Endpoint::new()?;
        endpoint.x.set_selection_owner(
            endpoint.window,
            endpoint.atoms.XdndSelection,
            endpoint.time,
        )?;
        let uri_list = uri_list(path);
        Ok(Self {
            atoms: endpoint.atoms,
            endpoint,
            uri_list,
            target: None,
            awaiting_status: false,
            accepted: false,
            finished: false,
        })
    }

    fn run(&mut self, monitor: &Monitor) -> Fallible<()> {
        let mut told = None;
        loop {
            let pointer = self.endpoint.x.query_pointer(self.endpoint.root)?.reply()?;
            let place = u32::from(pointer.root_x as u16) << 16 | u32::from(pointer.root_y as u16);
            // A window may vanish while it is being asked about.
            let target = self.target_under_pointer().unwrap_or(None);
            if target != self.target {
                self.tell(self.atoms.XdndLeave, [0; 4])?;
                (self.target, self.awaiting_status, self.accepted, told) =
                    (target, false, false, None);
                let version = target.map_or(0, |target| target.version);
                self.tell(
                    self.atoms.XdndEnter,
                    [version << 24, self.atoms.UriList, NONE, NONE],
                )?;
            }
            let is_released = !pointer.mask.contains(KeyButMask::BUTTON1);
            if target.is_some() && told != Some(place) && (is_released || !self.awaiting_status) {
                self.tell(
                    self.atoms.XdndPosition,
                    [0, place, self.endpoint.time, self.atoms.XdndActionCopy],
                )?;
                (self.awaiting_status, told) = (true, Some(place));
            }
            if is_released || monitor.report(0.0).is_err() {
                break;
            }
            self.serve()?;
        }
        self.serve_until(monitor, |source| !source.awaiting_status)?;
        if self.accepted && monitor.report(0.0).is_ok() {
            self.tell(self.atoms.XdndDrop, [0, self.endpoint.time, 0, 0])?;
            self.serve_until(monitor, |source| source.finished)?;
        } else {
            self.tell(self.atoms.XdndLeave, [0; 4])?;
        }
        Ok(self.endpoint.x.sync()?)
    }

    /// The innermost window that takes drops, since a plugin's window lies inside its host's.
    fn target_under_pointer(&self) -> Fallible<Option<Target>> {
        let (mut window, mut target) = (self.endpoint.root, None);
        while window != NONE {
            let mailbox = self
                .endpoint
                .first_word(window, self.atoms.XdndProxy)?
                .unwrap_or(window);
            if let Some(version) = self.endpoint.first_word(mailbox, self.atoms.XdndAware)?
                && version >= OLDEST_VERSION
            {
                target = Some(Target {
                    window,
                    mailbox,
                    version: version.min(VERSION),
                });
            }
            window = self.endpoint.x.query_pointer(window)?.reply()?.child;
        }
        Ok(target)
    }

    fn tell(&self, message: u32, [a, b, c, d]: [u32; 4]) -> Fallible<()> {
        let Some(target) = self.target else {
            return Ok(());
        };
        self.endpoint.send(
            target.mailbox,
            target.window,
            message,
            [self.endpoint.window, a, b, c, d],
        )
    }

    fn serve_until(&mut self, monitor: &Monitor, done: impl Fn(&Self) -> bool) -> Fallible<()> {
        let began = Instant::now();
        while !done(self) && began.elapsed() < TIMEOUT && monitor.report(0.0).is_ok() {
            self.serve()?;
        }
        Ok(())
    }

    /// Waits a moment, and handles whatever has come.
    fn serve(&mut self) -> Fallible<()> {
        self.endpoint.x.flush()?;
        std::thread::sleep(POLL);
        while let Some(event) = self.endpoint.x.poll_for_event()? {
            match event {
                Event::SelectionRequest(request) => self.answer(&request)?,
                Event::ClientMessage(message) => {
                    let [sender, flags, ..] = message.data.as_data32();
                    let is_current = self
                        .target
                        .is_some_and(|target| [target.window, target.mailbox].contains(&sender));
                    if is_current && message.type_ == self.atoms.XdndStatus {
                        (self.awaiting_status, self.accepted) = (false, flags & 1 != 0);
                    }
                    self.finished |= message.type_ == self.atoms.XdndFinished;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn answer(&self, request: &SelectionRequestEvent) -> Fallible<()> {
        let &SelectionRequestEvent {
            time,
            requestor,
            selection,
            target,
            mut property,
            ..
        } = request;
        if target == self.atoms.UriList {
            self.endpoint.x.change_property8(
                PropMode::REPLACE,
                requestor,
                property,
                target,
                self.uri_list.as_bytes(),
            )?;
        } else if target == self.atoms.TARGETS {
            self.endpoint.x.change_property32(
                PropMode::REPLACE,
                requestor,
                property,
                AtomEnum::ATOM,
                &[target, self.atoms.UriList],
            )?;
        } else {
            property = NONE;
        }
        let notice = SelectionNotifyEvent {
            response_type: SELECTION_NOTIFY_EVENT,
            sequence: 0,
            time,
            requestor,
            selection,
            target,
            property,
        };
        self.endpoint
            .x
            .send_event(false, requestor, EventMask::NO_EVENT, notice)?;
        Ok(())
    }
}

fn uri_list(path: &Path) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'/')
        .remove(b'-')
        .remove(b'.')
        .remove(b'_');
    format!(
        "file://{}\r\n",
        percent_encode(path.as_os_str().as_bytes(), ESCAPED)
    )
}
