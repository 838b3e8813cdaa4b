//! CSV and NPY.

use std::io::{self, BufWriter, Write};

use koop_core::number::Real;

use super::{Record, Solution};

impl<T: Real, const N: usize> Solution<T, N> {
    /// Writes the saved points as CSV: a header of `t` and the names, then numbers that read back exactly.
    ///
    /// # Errors
    ///
    /// Whatever the writer reports.
    pub fn write_csv(&self, mut writer: impl Write) -> io::Result<()> {
        self.record.write_csv(&mut writer)
    }

    /// Writes the saved points as a NumPy array with one row for each: the time, then the state.
    ///
    /// `f64` and `f32` keep their types. Double-double numbers get a last axis of length 2, for the
    /// two `f64` whose sum they are.
    ///
    /// # Errors
    ///
    /// Whatever the writer reports.
    pub fn write_npy(&self, mut writer: impl Write) -> io::Result<()> {
        self.record.write_npy(&mut writer)
    }
}

impl<T: Real> Record<T> {
    pub(crate) fn write_csv(&self, writer: &mut dyn Write) -> io::Result<()> {
        let mut out = BufWriter::new(writer);
        out.write_all(b"t")?;
        for name in self.names() {
            // Only a deserialised name can need quotes.
            if name.contains([',', '"', '\n', '\r']) {
                write!(out, ",\"{}\"", name.replace('"', "\"\""))?;
            } else {
                write!(out, ",{name}")?;
            }
        }
        for (t, u) in self.points() {
            write!(out, "\n{t:?}")?;
            u.iter().try_for_each(|x| write!(out, ",{x:?}"))?;
        }
        out.write_all(b"\n")?;
        out.flush()
    }

    pub(crate) fn write_npy(&self, writer: &mut dyn Write) -> io::Result<()> {
        const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
        let (bytes, parts) = (size_of::<T>().min(8), size_of::<T>().div_ceil(8));
        let last_axis = if parts == 2 { ", 2" } else { "" };
        let shape = std::format!("({}, {}{last_axis})", self.times.len(), self.names.len() + 1);
        let header = std::format!("{{'descr': '<f{bytes}', 'fortran_order': False, 'shape': {shape}, }}");
        // The data must begin at a multiple of 64 bytes.
        let length = (MAGIC.len() + 2 + header.len() + 1).next_multiple_of(64) - MAGIC.len() - 2;
        let mut out = BufWriter::new(writer);
        out.write_all(MAGIC)?;
        out.write_all(&(length as u16).to_le_bytes())?;
        writeln!(out, "{header:width$}", width = length - 1)?;
        for x in self.points().flat_map(|(t, u)| [t].into_iter().chain(u.iter().copied())) {
            for &part in &x.parts()[..parts] {
                if bytes == 4 {
                    out.write_all(&(part as f32).to_le_bytes())
                } else {
                    out.write_all(&part.to_le_bytes())
                }?;
            }
        }
        out.flush()
    }
}
