//! Java's `.properties`, as Graphalytics and WebGraph keep beside a graph.

use crate::error::{Error, Result, fail};
use crate::io::input::Input;
use crate::text::decode;
use crate::text::encoding::decode_head;
use std::io::Read;

const LONGEST: u64 = 4 << 20;

pub struct Properties(Vec<(String, String)>);

impl Properties {
    pub fn read(input: Input) -> Result<Self> {
        let (name, mut bytes) = (input.name.clone(), Vec::new());
        let read = input.into_reader().take(LONGEST + 1).read_to_end(&mut bytes);
        if read.map_err(|e| Error::io(format!("read {name}"), e))? as u64 > LONGEST {
            fail!("{name} is longer than the limit of 4 MiB; keep only the lines about this graph");
        }
        let text = decode(&decode_head(&bytes)).replace("\r\n", "\n").replace("\\\n", "");
        let pair = |line: &str| {
            let (key, value) = line.split_once(['=', ':', ' ', '\t'])?;
            Some((key.into(), value.trim().trim_start_matches(['=', ':']).trim().into()))
        };
        let lines =
            text.split(['\n', '\r']).map(str::trim).filter(|line| !line.starts_with(['#', '!']));
        Ok(Self(lines.filter_map(pair).collect()))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().rfind(|pair| pair.0 == key).map(|pair| pair.1.as_str())
    }

    /// The value of the key with this end, unless there are several.
    pub fn only_one_ending(&self, end: &str) -> Option<&str> {
        let mut found = self.0.iter().filter(|pair| pair.0.ends_with(end));
        found.next().filter(|_| found.next().is_none()).map(|pair| pair.1.as_str())
    }
}
