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
