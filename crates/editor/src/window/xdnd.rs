//! What dragging out and dropping in share of X11's drag-and-drop protocol.

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConnectionExt, CreateWindowAux, EventMask, PropMode, Window,
    WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

pub const VERSION: u32 = 5;

pub type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

x11rb::atom_manager! {
    pub Atoms: AtomsCookie {
        XdndAware, XdndProxy, XdndSelection, XdndTypeList, XdndEnter, XdndPosition, XdndStatus,
        XdndLeave, XdndDrop, XdndFinished, XdndActionCopy, TARGETS, WM_STATE,
        UriList: b"text/uri-list",
        Mark: b"_TASTO_DRAG_AND_DROP",
    }
}

/// An unseen window, on a connection of its own, that sends and gets the protocol's messages.
pub struct Endpoint {
    pub x: RustConnection,
    pub atoms: Atoms,
    pub root: Window,
    pub window: Window,
    /// When it was made, on the server's clock.
    pub time: u32,
}

impl Endpoint {
    pub fn new() -> Fallible<Self> {
        let (x, screen) = x11rb::connect(None)?;
        let atoms = Atoms::new(&x)?.reply()?;
        let (root, window) = (x.setup().roots[screen].root, x.generate_id()?);
        let events = CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE);
        x.create_window(
            0,
            window,
            root,
            0,
            0,
            1,
            1,
            0,
            WindowClass::INPUT_ONLY,
            0,
            &events,
        )?
        .check()?;
        // The notice of a changed property is also the usual way to learn the server's time.
        x.change_property32(
            PropMode::REPLACE,
            window,
            atoms.Mark,
            AtomEnum::CARDINAL,
            &[1],
        )?
        .check()?;
        loop {
            if let Event::PropertyNotify(notice) = x.wait_for_event()? {
                return Ok(Self {
                    x,
                    atoms,
                    root,
                    window,
                    time: notice.time,
                });
            }
        }
    }

    pub fn first_word(&self, window: Window, property: u32) -> Fallible<Option<u32>> {
        let reply = self
            .x
            .get_property(false, window, property, AtomEnum::ANY, 0, 1)?
            .reply()?;
        Ok(reply.value32().and_then(|mut words| words.next()))
    }

    /// Whether `window` is an endpoint too.
    pub fn is_tastos(&self, window: Window) -> Fallible<bool> {
        Ok(self.first_word(window, self.atoms.Mark)?.is_some())
    }

    /// Sends a message that is meant for `window` to `mailbox`: itself, or its proxy.
    pub fn send(
        &self,
        mailbox: Window,
        window: Window,
        message: u32,
        data: [u32; 5],
    ) -> Fallible<()> {
        let event = ClientMessageEvent::new(32, window, message, data);
        self.x
            .send_event(false, mailbox, EventMask::NO_EVENT, event)?;
        Ok(())
    }
}
