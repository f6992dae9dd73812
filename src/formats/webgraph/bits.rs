//! WebGraph's codes for numbers, in a stream with each byte's top bit first.

use crate::error::{Error, Result, damaged};
use std::io::{BufRead, BufReader, Read};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Code {
    Unary,
    Gamma,
    Delta,
    Zeta(u32),
}

pub struct Bits {
    reader: BufReader<Box<dyn Read + Send>>,
    /// The next `held` bits are at the top, and the rest are 0.
    word: u64,
    held: u32,
}

impl Bits {
    pub fn new(reader: Box<dyn Read + Send>) -> Self {
        Self { reader: BufReader::with_capacity(64 << 10, reader), word: 0, held: 0 }
    }

    /// When none is held.
    fn refill(&mut self) -> Result<()> {
        let ahead = self.reader.fill_buf().map_err(|error| Error::io("read on", error))?;
        let (word, len) = match (ahead.first_chunk(), ahead.first()) {
            (Some(word), _) => (u64::from_be_bytes(*word), 8),
            (None, Some(&byte)) => (u64::from(byte) << 56, 1),
            (None, None) => damaged!("it ends before its last list"),
        };
        self.reader.consume(len);
        (self.word, self.held) = (word, 8 * len as u32);
        Ok(())
    }

    #[inline]
    fn take_held(&mut self, count: u32) -> u64 {
        let bits = self.word.unbounded_shr(64 - count);
        (self.word, self.held) = (self.word.unbounded_shl(count), self.held - count);
        bits
    }

    #[inline]
    fn bits(&mut self, count: u64) -> Result<u64> {
        if count > 62 {
            damaged!("a number has more than 62 bits");
        }
        let (mut value, mut missing) = (0, count as u32);
        while missing > self.held {
            missing -= self.held;
            value |= self.take_held(self.held) << missing;
            self.refill()?;
        }
        Ok(value | self.take_held(missing))
    }

    #[inline]
    fn unary(&mut self) -> Result<u64> {
        let mut zeros = 0;
        while self.word == 0 {
            zeros += u64::from(self.held);
            self.refill()?;
        }
        let more = self.word.leading_zeros();
        self.take_held(more + 1);
        Ok(zeros + u64::from(more))
    }

    #[inline]
    pub fn read(&mut self, code: Code) -> Result<u64> {
        let first = self.unary()?;
        let mut with_top_bit = |len: u64| Ok::<_, Error>((self.bits(len)? | 1 << len) - 1);
        match code {
            Code::Unary => Ok(first),
            Code::Gamma => with_top_bit(first),
            Code::Delta => with_top_bit(first).and_then(with_top_bit),
            Code::Zeta(k) => {
                let len = first.saturating_mul(k.into());
                let (tail, least) = (self.bits(len.saturating_add(u64::from(k) - 1))?, 1 << len);
                Ok(if tail < least { least + tail - 1 } else { 2 * tail + self.bits(1)? - 1 })
            }
        }
    }
}

/// Takes coded numbers: a stream, or a count of what they would take.
pub trait Coder {
    /// The low `count` bits of `value`, which has no others.
    fn bits(&mut self, value: u64, count: u32);

    /// Only for numbers below 64, as those of the lengths and references are.
    #[inline]
    fn unary(&mut self, number: u32) {
        self.bits(1, number + 1);
    }

    #[inline]
    fn gamma(&mut self, number: u64) {
        let len = (number + 1).ilog2();
        self.unary(len);
        self.bits((number + 1) ^ (1 << len), len);
    }

    #[inline]
    fn zeta(&mut self, number: u64, k: u32) {
        let groups = (number + 1).ilog2() / k;
        let (least, len) = (1 << (groups * k), groups * k + k - 1);
        self.unary(groups);
        match number + 1 - least {
            tail if tail < least => self.bits(tail, len),
            _ => self.bits(number + 1, len + 1),
        }
    }
}

pub struct BitCount(pub u64);

impl Coder for BitCount {
    #[inline]
    fn bits(&mut self, _: u64, count: u32) {
        self.0 += u64::from(count);
    }
}

#[derive(Default)]
pub struct BitWriter {
    /// Whole words of 64 bits.
    pub bytes: Vec<u8>,
    /// The low `held` bits follow them.
    word: u64,
    held: u32,
}

impl Coder for BitWriter {
    #[inline]
    fn bits(&mut self, value: u64, count: u32) {
        let joined = u128::from(self.word) << count | u128::from(value);
        (self.word, self.held) = (joined as u64, self.held + count);
        if self.held >= 64 {
            self.held -= 64;
            self.bytes.extend_from_slice(&((joined >> self.held) as u64).to_be_bytes());
        }
    }
}

impl BitWriter {
    pub fn len(&self) -> u64 {
        8 * self.bytes.len() as u64 + u64::from(self.held)
    }

    /// Moves the bits of `other` to the end.
    pub fn append(&mut self, other: &mut Self) {
        other.bytes.as_chunks().0.iter().for_each(|&word| self.bits(u64::from_be_bytes(word), 64));
        self.bits(other.word & ((1 << other.held) - 1), other.held);
        other.bytes.clear();
        other.held = 0;
    }

    /// Fills the last word with zeros. webgraph-rs maps its files as whole words.
    pub fn pad(&mut self) {
        self.bits(0, 64 - self.held);
    }
}
