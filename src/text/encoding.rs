//! From the bytes of a text to UTF-8.

use crate::context::Context;
use crate::error::Result;
use crate::io::decompress::Stream;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::io::{self, Read};

pub fn parse_label(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "expected a label such as utf-8, windows-1251, shift_jis or gbk".to_string())
}

/// UTF-16 shows by its byte-order mark, or by the zeros between ASCII characters.
pub fn marked(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [9..=127, 0, 9..=127, 0, 9..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 9..=127, 0, 9..=127, 0, 9..=127, ..] => Some(UTF_16BE),
        [0xef, 0xbb, 0xbf, ..] => Some(UTF_8),
        _ => None,
    }
}

/// The first bytes of an input as text, for detection.
pub fn decode_head(head: &[u8]) -> Cow<'_, [u8]> {
    match marked(head).filter(|&encoding| encoding != UTF_8) {
        Some(encoding) => encoding.decode(head).0.into_owned().into_bytes().into(),
        None => head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head).into(),
    }
}

/// UTF-8, with any stray bytes taken for Windows-1252. It borrows only if there are none.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into()
}

/// An encoding that nothing states.
#[derive(Clone, Copy)]
pub struct Guess {
    pub(super) used: &'static Encoding,
    /// The detector's, where that is another.
    rival: Option<&'static Encoding>,
}

impl Guess {
    pub fn warn(self, input: &str, context: &Context) -> Result<()> {
        let label = |encoding: &'static Encoding| encoding.name().to_lowercase();
        let rival = self.rival.map_or(String::new(), |rival| format!(", such as {}", label(rival)));
        context.warn(format!(
            "{input}: it is not UTF-8, and is read as {0}, which is a guess; pass --encoding {0} if its names are right, or state another{rival}",
            label(self.used)
        ))
    }
}

/// `None` for UTF-8, even with a few stray bytes. Comments play no part.
pub fn guess(head: &[u8]) -> Option<Guess> {
    if head.is_ascii() {
        return None;
    }
    let is_evidence =
        |line: &&[u8]| !line.is_ascii() && !matches!(line, [b'#' | b'%', ..] | [b'c', b' ', ..]);
    let lines: Vec<&[u8]> =
        head.split_inclusive(|byte| b"\r\n".contains(byte)).filter(is_evidence).collect();
    let text = lines.concat();
    let (mut whole, mut broken) = (0, 0);
    for chunk in text.utf8_chunks() {
        whole += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    // The head may end in the middle of a character.
    let is_cut = std::str::from_utf8(&text).is_err_and(|error| error.error_len().is_none())
        && head.len() > 4096;
    if whole >= broken || is_cut {
        return None;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&text, false);
    let found = detector.guess(None, chardetng::Utf8Detection::Deny);
    // A few accents cannot tell Latin code pages apart; in other scripts such bytes come in runs.
    let high = text.iter().filter(|byte| !byte.is_ascii()).count();
    let in_runs =
        2 * text.windows(2).filter(|pair| pair.iter().all(|byte| !byte.is_ascii())).count() >= high;
    let used = if in_runs { found } else { WINDOWS_1252 };
    Some(Guess { used, rival: Some(found).filter(|&found| found != used) })
}

pub fn transcoded(source: Stream, encoding: &'static Encoding) -> Stream {
    Box::new(Transcoder {
        source,
        decoder: Some(encoding.new_decoder()),
        decoded: io::Cursor::default(),
    })
}

struct Transcoder {
    source: Stream,
    decoder: Option<encoding_rs::Decoder>,
    decoded: io::Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.decoded.read(out)?;
            let Some(decoder) = self.decoder.as_mut().filter(|_| read == 0 && !out.is_empty())
            else {
                return Ok(read);
            };
            let mut raw = Vec::new();
            let last = self.source.by_ref().take(64 << 10).read_to_end(&mut raw)? == 0;
            let mut text = String::with_capacity(3 * raw.len() + 16);
            if decoder.decode_to_string(&raw, &mut text, last).2 {
                let name = decoder.encoding().name();
                return Err(io::Error::other(format!(
                    "it is not valid {name}; check that it is whole, or state its encoding with --encoding"
                )));
            }
            self.decoded = io::Cursor::new(text.into_bytes());
            if last {
                self.decoder = None;
            }
        }
    }
}
