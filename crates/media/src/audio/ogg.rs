//! Where pages are missing from an Ogg stream (RFC 3533). Symphonia passes over them, but times
//! the page after a hole as if there were none.

use std::collections::VecDeque;
use std::io;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use super::input::Input;
use super::little_endian;

/// The capture pattern, the version and the flag of a stream's first page.
pub const FIRST_PAGE: &[u8] = b"OggS\0\x02";
const HEADER_BYTES: usize = 27;
const CONTINUES_A_PACKET: u8 = 1;

pub struct Page {
    pub serial: u32,
    pub is_first: bool,
    pub body: Vec<u8>,
    /// Where the next page starts.
    pub end: u64,
    sequence: u64,
    /// The tick at which its last whole packet ends.
    granule: i64,
    /// How many packets both start and end on it.
    whole_packets: usize,
}

impl Page {
    /// `None` unless a whole and undamaged page starts here.
    pub fn at(input: &Input, start: u64) -> io::Result<Option<Self>> {
        let mut head = input.bytes_at(start, HEADER_BYTES + 255)?;
        let segments = head.get(HEADER_BYTES - 1).map_or(0, |&count| count.into());
        if !head.starts_with(b"OggS\0") || head.len() < HEADER_BYTES + segments {
            return Ok(None);
        }
        head.truncate(HEADER_BYTES + segments);
        let stated_checksum = little_endian(&head[22..26]) as u32;
        head[22..26].fill(0);
        let (lengths, body_start) = (&head[HEADER_BYTES..], start + head.len() as u64);
        let body_bytes = lengths.iter().map(|&bytes| usize::from(bytes)).sum();
        let body = input.bytes_at(body_start, body_bytes)?;
        let mut checksum = Crc32::new(0);
        checksum.process_buf_bytes(&head);
        checksum.process_buf_bytes(&body);
        let ends = lengths.iter().filter(|&&bytes| bytes < 255).count();
        Ok((checksum.crc() == stated_checksum).then(|| Self {
            serial: little_endian(&head[14..18]) as u32,
            is_first: head.starts_with(FIRST_PAGE),
            end: body_start + body.len() as u64,
            body,
            sequence: little_endian(&head[18..22]),
            granule: little_endian(&head[6..14]) as i64,
            whole_packets: ends.saturating_sub((head[5] & CONTINUES_A_PACKET).into()),
        }))
    }
}

pub struct Hole {
    /// Where the sound before it ends.
    pub start_tick: i64,
    /// The packets of the first page after it, and where they truly end.
    pub packets: usize,
    pub end_tick: i64,
}

pub fn holes(input: &Input, serial: u32) -> io::Result<VecDeque<Hole>> {
    let mut holes = VecDeque::new();
    let (mut position, mut due_sequence, mut tick) = (Some(0), 0, 0);
    let (mut saw_damage, mut in_hole) = (false, false);
    while let Some(start) = position {
        let Some(page) = Page::at(input, start)? else {
            saw_damage = true;
            position = input.find(start + 1, b"OggS")?;
            continue;
        };
        position = Some(page.end);
        if page.serial != serial {
            continue;
        }
        // A capture of a radio stream jumps from its headers to wherever the stream had got to.
        in_hole |= page.sequence > due_sequence && (tick > 0 || saw_damage);
        due_sequence = page.sequence + 1;
        if page.whole_packets > 0 && page.granule > 0 && std::mem::take(&mut in_hole) {
            holes.push_back(Hole {
                start_tick: tick,
                packets: page.whole_packets,
                end_tick: page.granule,
            });
        }
        if !in_hole {
            tick = tick.max(page.granule);
        }
    }
    Ok(holes)
}
