//! The form of a file of weights: one table after another, each its rows, its columns and then its
//! values, all in 16 little-endian bits.

/// One table of a file of weights.
pub struct Table<'a> {
    /// The length of a row.
    pub columns: usize,
    values: &'a [[u8; 2]],
}

impl Table<'_> {
    /// Row after row.
    pub fn integers(&self) -> impl Iterator<Item = u16> {
        self.values.iter().copied().map(u16::from_le_bytes)
    }

    /// The same, as the bfloat16 numbers that they stand for.
    pub fn floats(&self) -> impl Iterator<Item = f32> {
        self.integers()
            .map(|bits| f32::from_bits(u32::from(bits) << 16))
    }
}

/// The tables of a file, as far as they are whole.
pub fn tables(bytes: &[u8]) -> impl Iterator<Item = Table<'_>> {
    let mut rest = bytes.as_chunks().0;
    std::iter::from_fn(move || {
        let (shape, after) = rest.split_first_chunk()?;
        let [rows, columns] = shape.map(|bytes| usize::from(u16::from_le_bytes(bytes)));
        let values;
        (values, rest) = after.split_at_checked(rows * columns)?;
        Some(Table { columns, values })
    })
}
