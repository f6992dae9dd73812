//! Which attribute of a document's edges is the weight.

use super::hex_float;
use crate::edges::Weight;
use crate::error::{Error, Result, refuse};
use crate::format::ReadFlags;
use crate::table::choice::names::Names;
use crate::text::number::{self, Numerals};

/// How sure it is that an attribute is the weight. Of two on one edge, the surer one is taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sureness {
    /// GML's `value`.
    Synonym,
    /// `Weight` or `WEIGHT`.
    OtherCase,
    Exact,
}

/// What an edge, or a default, says of the weight.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub sureness: Sureness,
    /// Its place among the names of candidates.
    name: u8,
    /// `None` cancels a default.
    value: Option<Weight>,
    /// A value that is no number is an error only if it is taken.
    is_bad: bool,
}

/// An attribute that could be the weight. There are few: the spellings of `weight`, and `value`.
struct Name {
    text: String,
    was_taken: bool,
    last_error: Option<Error>,
}

enum Choice {
    Usual,
    None,
    Named(String),
}

pub struct Weights {
    choice: Choice,
    numerals: Numerals,
    names: Vec<Name>,
    /// A document that declares a weight has no use for a less sure one.
    declared: Option<Sureness>,
}

impl Weights {
    pub fn new(input: &str, flags: &ReadFlags) -> Result<Self> {
        let choice = match &flags.columns {
            None => Choice::Usual,
            Some(choice) => {
                if choice.ends() != ["1", "2"]
                    && Names::new(choice.ends()).usual_ends() != Some((0, 1))
                {
                    refuse!(
                        "{input}: its edges name their own ends; pass --columns source,target,ATTRIBUTE to choose the weight, or --columns source,target for none"
                    );
                }
                choice.weight().map_or(Choice::None, |name| Choice::Named(name.into()))
            }
        };
        Ok(Self {
            choice,
            numerals: Numerals::new(flags.decimal),
            names: Vec::new(),
            declared: None,
        })
    }

    /// `None` for an attribute that cannot be the weight.
    #[inline]
    pub fn sureness(&self, attribute: &str) -> Option<Sureness> {
        match &self.choice {
            Choice::Usual if attribute == "weight" => Some(Sureness::Exact),
            Choice::Usual => {
                attribute.eq_ignore_ascii_case("weight").then_some(Sureness::OtherCase)
            }
            Choice::None => None,
            Choice::Named(name) => (name == attribute).then_some(Sureness::Exact),
        }
    }

    /// Whether no flag has chosen the weights.
    pub fn are_usual(&self) -> bool {
        matches!(self.choice, Choice::Usual)
    }

    /// The attribute that a flag has chosen.
    pub fn named(&self) -> Option<&str> {
        if let Choice::Named(name) = &self.choice { Some(name) } else { None }
    }

    pub fn declare(&mut self, sureness: Sureness) {
        self.declared = self.declared.max(Some(sureness));
    }

    #[inline]
    pub fn parse(&self, value: &[u8]) -> Result<Weight> {
        let value = value.trim_ascii();
        number::weight(Some(value), self.numerals).or_else(|cause| {
            let float = std::str::from_utf8(value).ok().and_then(hex_float).map(Weight::Float);
            float.ok_or_else(|| {
                Error::new(cause + " (or pass --columns source,target to read no weights)")
            })
        })
    }

    /// Fails at once for a bad value of the exact name, which nothing could take the place of.
    #[inline]
    pub fn candidate(
        &mut self,
        name: &str,
        sureness: Sureness,
        value: Option<&[u8]>,
    ) -> Result<Candidate> {
        let place = self.names.iter().position(|own| own.text == name).unwrap_or_else(|| {
            self.names.push(Name { text: name.into(), was_taken: false, last_error: None });
            self.names.len() - 1
        });
        let mut candidate = Candidate { sureness, name: place as u8, value: None, is_bad: false };
        match value.map(|value| self.parse(value)) {
            None => {}
            Some(Ok(weight)) => candidate.value = Some(weight),
            Some(Err(error)) if sureness == Sureness::Exact => return Err(error),
            Some(Err(error)) => {
                (candidate.is_bad, self.names[place].last_error) = (true, Some(error))
            }
        }
        Ok(candidate)
    }

    /// An edge's weight, and whether the edge itself states it.
    #[inline(always)]
    pub fn take(
        &mut self,
        own: Option<Candidate>,
        default: Option<Candidate>,
    ) -> Result<(Option<Weight>, bool)> {
        let is_own = own.map(|own| own.sureness) >= default.map(|default| default.sureness);
        let taken = if is_own { own } else { default };
        let Some(taken) = taken.filter(|taken| Some(taken.sureness) >= self.declared) else {
            return Ok((None, false));
        };
        let name = &mut self.names[usize::from(taken.name)];
        name.was_taken = true;
        match &name.last_error {
            Some(error) if taken.is_bad => Err(error.clone()),
            _ => Ok((taken.value, is_own)),
        }
    }

    /// The attributes that edges took their weights from, or those that none did.
    pub fn names(&self, were_taken: bool) -> Vec<String> {
        self.names
            .iter()
            .filter(|name| name.was_taken == were_taken)
            .map(|name| name.text.clone())
            .collect()
    }
}
