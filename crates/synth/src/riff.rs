//! Checks the sizes and indices in a SoundFont that rustysynth takes on trust, and would panic on.

use std::collections::HashMap;
use std::io::{self, Read, Seek, SeekFrom};

/// Each table that points into another: its name, the bytes of a row, where in a row the index is,
/// and the table that it points into.
const LINKS: [(&[u8; 4], usize, usize, &[u8; 4]); 4] = [
    (b"phdr", 38, 24, b"pbag"),
    (b"pbag", 4, 0, b"pgen"),
    (b"inst", 22, 20, b"ibag"),
    (b"ibag", 4, 0, b"igen"),
];
/// The bytes of a row, in every table that is pointed into.
const TARGET_ROW: usize = 4;

pub enum Flaw {
    NotASoundFont,
    Compressed,
    Damaged(&'static str),
}

pub fn find_flaw(file: &mut (impl Read + Seek)) -> io::Result<Option<Flaw>> {
    const CUT_SHORT: Option<Flaw> = Some(Flaw::Damaged("it is cut short"));
    let length = file.seek(SeekFrom::End(0))?;
    file.rewind()?;
    if length < 12
        || !matches!(
            read(file)?,
            [b'R', b'I', b'F', b'F', _, _, _, _, b's', b'f', b'b', b'k']
        )
    {
        return Ok(Some(Flaw::NotASoundFont));
    }
    let (mut tables, mut at) = (HashMap::new(), 12);
    // The description, the samples and the tables.
    for _ in 0..3 {
        if at + 12 > length {
            return Ok(CUT_SHORT);
        }
        let list_end = at + 8 + header(file, at)?.1;
        at += 12;
        while at < list_end {
            if list_end > length || at + 8 > list_end {
                return Ok(CUT_SHORT);
            }
            let (name, size) = header(file, at)?;
            at += 8 + size;
            if at > list_end {
                return Ok(CUT_SHORT);
            } else if &name == b"smpl" && size >= 4 && &read(file)? == b"OggS" {
                return Ok(Some(Flaw::Compressed));
            } else if LINKS.iter().any(|link| &name == link.0 || &name == link.3) {
                let mut table = vec![0; size as usize];
                file.read_exact(&mut table)?;
                tables.insert(name, table);
            }
        }
    }
    let is_sound = LINKS.iter().all(|&(name, row, column, target)| {
        let rows = tables
            .get(name)
            .into_iter()
            .flat_map(|it| it.chunks_exact(row));
        let indices =
            rows.map(|row| usize::from(u16::from_le_bytes([row[column], row[column + 1]])));
        let targets = tables.get(target).map_or(0, |it| it.len() / TARGET_ROW);
        indices.clone().is_sorted() && indices.max().is_some_and(|last| last < targets)
    });
    Ok((!is_sound).then_some(Flaw::Damaged("its lists of instruments do not agree")))
}

fn header(file: &mut (impl Read + Seek), at: u64) -> io::Result<([u8; 4], u64)> {
    file.seek(SeekFrom::Start(at))?;
    Ok((read(file)?, u32::from_le_bytes(read(file)?).into()))
}

fn read<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}
