//! Where each packet of a track lies and when it is due, from the index and from any fragments.

use super::boxes::{self, Fields, TopLevel};
use crate::audio::big_endian;
use crate::audio::input::Input;
use crate::audio::pcm::PACKET_FRAMES;

/// A day of AAC at 96 kHz has eight million.
const MAX_SAMPLES: usize = 1 << 24;
const MAX_SAMPLE_BYTES: u64 = 16 << 20;
const MAX_FRAGMENT_INDEX_BYTES: usize = 16 << 20;

/// One packet, or a run of PCM frames.
#[derive(Clone, Copy)]
pub struct Sample {
    pub offset: u64,
    /// In the track's ticks.
    pub time: u64,
    pub bytes: u32,
    /// Which of the track's descriptions, from 0.
    pub description: u32,
}

#[derive(Default)]
pub struct Table {
    pub samples: Vec<Sample>,
    /// When the next sample would be due.
    pub end_time: u64,
    /// How much later than its time the first sample is shown, as pictures may be.
    pub first_shown_after: i64,
    /// The index names samples that the file is too short for.
    pub cut_short: bool,
    pub is_damaged: bool,
}

/// Samples of one size and duration that lie one after the other.
#[derive(Clone, Copy)]
struct Run {
    count: u64,
    bytes: u64,
    ticks: u64,
    description: u64,
}

struct Builder<'a> {
    table: Table,
    /// For each description, if it is PCM.
    frame_bytes: &'a [Option<u64>],
    file_bytes: u64,
    /// No byte belongs to two samples, so a small file cannot make a large table.
    unclaimed_bytes: u64,
    max_samples: usize,
    offset: u64,
}

/// The first `max_samples` of track `id`, or all for `None`.
pub fn read(
    input: &Input,
    movie: &[u8],
    (id, tables): (u64, &[u8]),
    frame_bytes: &[Option<u64>],
    max_samples: Option<usize>,
) -> Table {
    let mut builder = Builder {
        table: Table::default(),
        frame_bytes,
        file_bytes: input.len(),
        unclaimed_bytes: input.len(),
        max_samples: max_samples.unwrap_or(MAX_SAMPLES),
        offset: 0,
    };
    let mut fragments = boxes::top_level(input).filter(|top| &top.name == b"moof");
    let whole = builder.add_index(tables).and_then(|()| {
        fragments.try_for_each(|fragment| builder.add_fragment(input, movie, &fragment, id))
    });
    builder.table.is_damaged = whole.is_none() && !builder.table.cut_short;
    builder.table
}

impl Builder<'_> {
    /// `None` once there is no going on.
    fn add(&mut self, mut run: Run) -> Option<()> {
        let description = run.description.saturating_sub(1) as u32;
        let frame_bytes = self.frame_bytes.get(description as usize).copied();
        // QuickTime counts PCM in frames, and gives each a size of 1.
        let joined = match frame_bytes.flatten() {
            Some(frame_bytes) if run.bytes <= frame_bytes => {
                run.bytes = frame_bytes;
                PACKET_FRAMES
            }
            _ => 1,
        };
        while run.count > 0 {
            let count = run.count.min(joined);
            let bytes = Some(count * run.bytes).filter(|&bytes| bytes <= MAX_SAMPLE_BYTES)?;
            let present = bytes.min(self.file_bytes.saturating_sub(self.offset));
            self.table.cut_short |= present < bytes;
            if self.table.samples.len() >= self.max_samples || (present < bytes && joined == 1) {
                return None;
            }
            self.unclaimed_bytes = self.unclaimed_bytes.checked_sub(present.max(1))?;
            self.table.samples.push(Sample {
                offset: self.offset,
                time: self.table.end_time,
                bytes: present as u32,
                description,
            });
            self.table.end_time = self.table.end_time.checked_add(count * run.ticks)?;
            self.offset = self.offset.checked_add(bytes)?;
            run.count -= count;
            (present == bytes).then_some(())?;
        }
        Some(())
    }

    fn add_index(&mut self, tables: &[u8]) -> Option<()> {
        let table = |name| boxes::find(tables, &[name]);
        let rows = |name, bytes| boxes::rows(table(name).unwrap_or_default(), bytes);
        let column = |row: &[u8], index: usize| big_endian(&row[4 * index..][..4]);
        if let Some(row) = rows(b"ctts", 8).next() {
            self.table.first_shown_after = (column(row, 1) as i32).into();
        }
        let mut sizes = Fields(table(b"stsz")?.get(4..)?);
        let (common_size, mut samples_left) = (sizes.number(4)?, sizes.number(4)?);
        let mut durations = rows(b"stts", 8).map(|row| (column(row, 0), column(row, 1)));
        let (mut same_duration, mut ticks) = (0, 0);
        let mut groups = rows(b"stsc", 12).peekable();
        let mut group = None;
        for (chunk, offset) in (1..).zip(rows(b"stco", 4).chain(rows(b"co64", 8))) {
            while let Some(next) = groups.next_if(|row| column(row, 0) <= chunk) {
                group = Some(next);
            }
            self.offset = big_endian(offset);
            let mut in_chunk = column(group?, 1).min(samples_left);
            samples_left -= in_chunk;
            while in_chunk > 0 {
                while same_duration == 0 {
                    (same_duration, ticks) = durations.next().unwrap_or((u64::MAX, ticks));
                }
                let (count, bytes) = match common_size {
                    0 => (1, sizes.number(4)?),
                    _ => (in_chunk.min(same_duration), common_size),
                };
                self.add(Run {
                    count,
                    bytes,
                    ticks,
                    description: column(group?, 2),
                })?;
                in_chunk -= count;
                same_duration -= count;
            }
        }
        (samples_left == 0).then_some(())
    }

    fn add_fragment(&mut self, input: &Input, movie: &[u8], top: &TopLevel, id: u64) -> Option<()> {
        self.table.cut_short |= top.end > input.len();
        let fragment = top
            .content(input)
            .bytes_at(0, MAX_FRAGMENT_INDEX_BYTES)
            .ok()?;
        // Unless it says otherwise, a track's data follows that of the track before.
        self.offset = top.start;
        for track in boxes::children(&fragment, b"traf") {
            let mut header = Fields(boxes::find(track, &[b"tfhd"])?);
            let (flags, track_id) = (header.number(4)?, header.number(4)?);
            let mut default = default_sample(movie, track_id)?;
            let from_fragment = (flags & 0x2_0000 != 0).then_some(top.start);
            let base = header.flagged(flags, 0x1, 8)?.or(from_fragment);
            self.offset = base.unwrap_or(self.offset);
            default.description = header
                .flagged(flags, 0x2, 4)?
                .unwrap_or(default.description);
            default.ticks = header.flagged(flags, 0x8, 4)?.unwrap_or(default.ticks);
            default.bytes = header.flagged(flags, 0x10, 4)?.unwrap_or(default.bytes);
            if let Some(mut time) = boxes::find(track, &[b"tfdt"]).map(Fields)
                && track_id == id
            {
                let width = time.time_width()?;
                self.table.end_time = time.number(width)?;
            }
            let base = self.offset;
            for run in boxes::children(track, b"trun") {
                self.add_fragment_run(Fields(run), base, default, track_id == id)?;
            }
        }
        Some(())
    }

    fn add_fragment_run(
        &mut self,
        mut run: Fields,
        base: u64,
        default: Run,
        is_own: bool,
    ) -> Option<()> {
        let (flags, count) = (run.number(4)?, run.number(4)?);
        if let Some(offset) = run.flagged(flags, 0x1, 4)? {
            self.offset = base.checked_add_signed((offset as i32).into())?;
        }
        run.flagged(flags, 0x4, 4)?;
        let (rows, count) = match flags & 0xf00 {
            0 => (1, count),
            _ => (count, 1),
        };
        for _ in 0..rows {
            let ticks = run.flagged(flags, 0x100, 4)?.unwrap_or(default.ticks);
            let bytes = run.flagged(flags, 0x200, 4)?.unwrap_or(default.bytes);
            run.flagged(flags, 0x400, 4)?;
            let shown_after = run.flagged(flags, 0x800, 4)?.unwrap_or(0) as i32;
            if !is_own {
                self.offset = self.offset.checked_add(count * bytes)?;
                continue;
            }
            if self.table.samples.is_empty() {
                self.table.first_shown_after = shown_after.into();
            }
            self.add(Run {
                count,
                bytes,
                ticks,
                ..default
            })?;
        }
        Some(())
    }
}

/// What a track's samples are like in the fragments that do not say.
fn default_sample(movie: &[u8], track_id: u64) -> Option<Run> {
    boxes::children(boxes::find(movie, &[b"mvex"])?, b"trex").find_map(|defaults| {
        let mut fields = Fields(defaults.get(4..)?);
        fields.number(4).filter(|&id| id == track_id)?;
        Some(Run {
            count: 1,
            description: fields.number(4)?,
            ticks: fields.number(4)?,
            bytes: fields.number(4)?,
        })
    })
}
