//! Ways to send a vector in fewer bits.

use std::io;

use bitstream_io::{BitRead, BitWrite};

use crate::support::{Error, Random, Result};

/// The exponent of a float, and five bits of its mantissa.
const SCALE_BITS: u32 = 16;
const SCALE_SHIFT: u32 = 63 - SCALE_BITS;
/// The upper half of a float, which has its whole range and six digits.
const VALUE_BITS: u32 = 32;

/// What is sent of the difference between a message and the receiver's copy of it.
///
/// None of these enlarges the difference, and what it leaves out is part of the next one. So the copy catches up
/// as a run settles, and the optimum stays exact.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Each coordinate in this many bits, from 1 to 32, on a scale that they share.
    Bits(u32),
    /// This many of the largest coordinates, with their indices.
    Top(usize),
    /// This many coordinates, drawn from a seed that both ends know.
    Random(usize),
}

/// A compressed vector.
#[derive(Debug, Default)]
pub(crate) struct Packet {
    scale: u32,
    /// None if every coordinate has a code.
    indices: Vec<u32>,
    codes: Vec<u32>,
}

impl Compression {
    /// To take a difference, and round it.
    pub(crate) const FLOPS_PER_COORDINATE: u64 = 4;

    pub(crate) fn check(self, dimension: usize) -> Result<Self> {
        match self {
            Self::Bits(bits) if !(1..=u32::BITS).contains(&bits) => {
                Err(Error::out_of_range("the bits for each coordinate", bits, "from 1 to 32"))
            }
            Self::Top(kept) | Self::Random(kept) if !(1..=dimension).contains(&kept) => {
                let allowed = format_args!("from 1 to {dimension}, the number of features");
                Err(Error::out_of_range("the number of coordinates sent", kept, allowed))
            }
            _ => Ok(self),
        }
    }

    /// The coordinates in a packet.
    pub(crate) fn values(self, dimension: usize) -> usize {
        match self {
            Self::Bits(_) => dimension,
            Self::Top(kept) | Self::Random(kept) => kept.min(dimension),
        }
    }

    /// The length of a packet.
    pub(crate) fn bits(self, dimension: usize) -> u64 {
        let (scale, index, code) = self.widths(dimension);
        u64::from(scale) + self.values(dimension) as u64 * u64::from(index + code)
    }

    /// The bits of the scale, of each index and of each code.
    fn widths(self, dimension: usize) -> (u32, u32, u32) {
        match self {
            Self::Bits(bits) => (SCALE_BITS, 0, bits),
            Self::Top(_) => (0, dimension.next_power_of_two().ilog2(), VALUE_BITS),
            Self::Random(_) => (0, 0, VALUE_BITS),
        }
    }

    /// `shared` is a generator that the receiver has too.
    pub(crate) fn encode(self, v: &[f64], shared: Random, packet: &mut Packet) {
        let kept = self.values(v.len());
        packet.indices.clear();
        packet.codes.clear();
        match self {
            Self::Bits(bits) => return quantise(v, bits, packet),
            Self::Top(_) => {
                let size = |&index: &u32| v[index as usize].abs();
                packet.indices.extend(0..v.len() as u32);
                if kept < v.len() {
                    let by_size = |a: &u32, b: &u32| size(b).total_cmp(&size(a)).then(a.cmp(b));
                    packet.indices.select_nth_unstable_by(kept, by_size);
                }
                packet.indices.truncate(kept);
            }
            Self::Random(_) => draw(v.len(), kept, shared, packet),
        }
        let upper_half = |value: f64| (value.to_bits().wrapping_add(1 << 31) >> VALUE_BITS) as u32;
        packet.codes.extend(packet.indices.iter().map(|&index| upper_half(v[index as usize])));
    }

    /// Overwrites `v`.
    pub(crate) fn decode(self, packet: &Packet, v: &mut [f64]) {
        let Self::Bits(bits) = self else {
            v.fill(0.0);
            for (&index, &code) in packet.indices.iter().zip(&packet.codes) {
                v[index as usize] = f64::from_bits(u64::from(code) << VALUE_BITS);
            }
            return;
        };
        let (scale, middle) = (scale_of(packet.scale), middle_code(bits));
        for (entry, &code) in v.iter_mut().zip(&packet.codes) {
            *entry = scale * (f64::from(code) / middle - 1.0);
        }
    }

    pub(crate) fn write(
        self,
        packet: &Packet,
        dimension: usize,
        out: &mut impl BitWrite,
    ) -> io::Result<()> {
        let (scale, index, code) = self.widths(dimension);
        match self {
            Self::Bits(_) => out.write_var(scale, packet.scale)?,
            Self::Top(_) => packet.indices.iter().try_for_each(|&it| out.write_var(index, it))?,
            Self::Random(_) => {}
        }
        packet.codes.iter().try_for_each(|&it| out.write_var(code, it))
    }

    pub(crate) fn read(
        self,
        input: &mut impl BitRead,
        dimension: usize,
        shared: Random,
    ) -> io::Result<Packet> {
        let (scale, index, code) = self.widths(dimension);
        let values = self.values(dimension);
        let mut packet = Packet::default();
        match self {
            Self::Bits(_) => packet.scale = input.read_var(scale)?,
            Self::Top(_) => {
                packet.indices =
                    (0..values).map(|_| input.read_var(index)).collect::<io::Result<_>>()?
            }
            Self::Random(_) => draw(dimension, values, shared, &mut packet),
        }
        packet.codes = (0..values).map(|_| input.read_var(code)).collect::<io::Result<_>>()?;
        Ok(packet)
    }
}

/// Rounds to evenly spaced levels from `−scale` to `scale`, with one at 0. A single bit has only the two ends,
/// and the mean size is then the scale with the least error.
fn quantise(v: &[f64], bits: u32, packet: &mut Packet) {
    let sizes = v.iter().map(|entry| entry.abs());
    let size =
        if bits == 1 { sizes.sum::<f64>() / v.len() as f64 } else { sizes.fold(0.0, f64::max) };
    packet.scale = size.abs().to_bits().div_ceil(1 << SCALE_SHIFT).min(u16::MAX.into()) as u32;
    let (scale, middle) = (scale_of(packet.scale), middle_code(bits));
    let code =
        |entry: &f64| ((entry / scale + 1.0) * middle).round().clamp(0.0, 2.0 * middle) as u32;
    packet.codes.extend(v.iter().map(code));
}

fn scale_of(code: u32) -> f64 {
    f64::from_bits(u64::from(code) << SCALE_SHIFT)
}

/// The code that stands for 0.
fn middle_code(bits: u32) -> f64 {
    if bits == 1 { 0.5 } else { f64::from((1u32 << (bits - 1)) - 1) }
}

fn draw(dimension: usize, count: usize, mut shared: Random, packet: &mut Packet) {
    let drawn = rand::seq::index::sample(&mut shared, dimension, count);
    packet.indices.extend(drawn.iter().map(|index| index as u32));
}

#[cfg(test)]
mod tests {
    use bitstream_io::{BitReader, BitWriter, LittleEndian};
    use rand::RngExt;

    use super::*;
    use crate::linalg::{difference, norm};
    use crate::support::Stream;

    fn decoded(compression: Compression, v: &[f64], seed: u64) -> Vec<f64> {
        let shared = Stream::Compression.random(seed);
        let mut packet = Packet::default();
        compression.encode(v, shared.clone(), &mut packet);
        let mut kept = vec![f64::NAN; v.len()];
        compression.decode(&packet, &mut kept);

        // The receiver gets the same vector from exactly the bits that are charged.
        let mut writer = BitWriter::endian(Vec::new(), LittleEndian);
        (0..8).for_each(|_| compression.write(&packet, v.len(), &mut writer).unwrap());
        assert!(writer.byte_aligned());
        let bytes = writer.into_writer();
        assert_eq!(bytes.len() as u64, compression.bits(v.len()));
        let mut reader = BitReader::endian(&bytes[..], LittleEndian);
        let mut received = vec![f64::NAN; v.len()];
        compression.decode(&compression.read(&mut reader, v.len(), shared).unwrap(), &mut received);
        assert_eq!(received, kept);
        kept
    }

    #[test]
    fn the_error_is_no_larger_than_the_vector_at_any_scale() {
        let mut random = Stream::Analysis.random(0);
        for seed in 0..200 {
            let dimension = random.random_range(1..20);
            let scale = 10f64.powi(random.random_range(-140..140));
            let entry = |_| scale * random.random_range(-1.0..1.0f64).powi(5);
            let v = Vec::from_iter((0..dimension).map(entry));
            let kept = random.random_range(1..=dimension);
            let bits = random.random_range(1..=32);
            for compression in
                [Compression::Bits(bits), Compression::Top(kept), Compression::Random(kept)]
            {
                let error = difference(&decoded(compression, &v, seed), &v);
                assert!(norm(&error) <= norm(&v), "{compression:?} of {v:?}");
                assert!(norm(&decoded(compression, &vec![0.0; dimension], seed)) == 0.0);
            }
        }
    }

    #[test]
    fn each_keeps_what_it_says() {
        let v = [0.5, -7.0, 2.25, 0.25];
        assert_eq!(decoded(Compression::Top(2), &v, 0), [0.0, -7.0, 2.25, 0.0]);
        assert_eq!(decoded(Compression::Bits(1), &v, 0), [2.5, -2.5, 2.5, 2.5]);
        assert_eq!(decoded(Compression::Bits(2), &v, 0), [0.0, -7.0, 0.0, 0.0]);
        assert!(
            norm(&difference(&decoded(Compression::Bits(4), &v, 0), &[1.0, -7.0, 2.0, 0.0]))
                < 1e-14
        );
        let drawn = |k: usize| {
            (0..400).filter(|&seed| decoded(Compression::Random(1), &v, seed)[k] == v[k]).count()
        };
        assert!((0..4).all(|k| (70..130).contains(&drawn(k))));
    }
}
