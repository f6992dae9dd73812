//! Edge weights, which a batch stores as 64 bits each.

use serde::{Deserialize, Serialize};

/// The kind of number that weights a graph's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WeightType {
    /// `i64`.
    Int,
    /// `f64`, never NaN.
    Float,
}

/// The weight of one edge.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// A whole number.
    Int(i64),
    /// Any number but NaN.
    Float(f64),
}

impl WeightType {
    pub(crate) fn decode(self, bits: u64) -> Weight {
        match self {
            Self::Int => Weight::Int(bits as i64),
            Self::Float => Weight::Float(f64::from_bits(bits)),
        }
    }
}

impl Weight {
    /// The weight as a float, rounded if it is an integer beyond 2^53.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    /// The weight as an integer, if it is a whole number.
    pub(crate) fn as_whole(self) -> Option<i64> {
        match self {
            Self::Int(value) => Some(value),
            Self::Float(value) => (value.abs() < i64::MAX as f64 && value as i64 as f64 == value)
                .then_some(value as i64),
        }
    }

    /// Bits that are the same for 3 and 3.0, as a text format may turn one into the other.
    pub(crate) fn canonical_bits(self) -> u64 {
        self.as_whole().map_or(self.as_f64().to_bits(), |whole| whole as u64)
    }
}

mod sealed {
    pub trait Sealed: Send + 'static {
        const TYPE: super::WeightType;
        fn bits(self) -> u64;
    }
}

/// A number that can weight an edge: `i64` or `f64`.
pub trait WeightValue: sealed::Sealed {}

impl WeightValue for i64 {}
impl WeightValue for f64 {}

impl sealed::Sealed for i64 {
    const TYPE: WeightType = WeightType::Int;

    fn bits(self) -> u64 {
        self as u64
    }
}

impl sealed::Sealed for f64 {
    const TYPE: WeightType = WeightType::Float;

    fn bits(self) -> u64 {
        self.to_bits()
    }
}
