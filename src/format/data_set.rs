//! The flags of a data set for learning.

use crate::error::{Result, refuse};

const MOST_FEATURES: u32 = 4096;

#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct DataSetFlags {
    /// For gnn: random features per vertex, up to 4096 [default: 32]
    #[arg(long, value_name = "D")]
    pub features: Option<u32>,
    /// For gnn: the length of a community's centre, against noise of deviation 1 [default: 1]
    #[arg(long, value_name = "X")]
    pub signal: Option<f64>,
    /// For gnn: the shares of vertices to train, validate and test on [default: .6,.2,.2]
    #[arg(long, value_name = "A,B,C", value_parser = parse_shares)]
    pub masks: Option<[f64; 3]>,
    /// For gnn: the vertex property that has the classes; the other numeric ones are the features
    #[arg(long, value_name = "NAME")]
    pub labels: Option<String>,
}

fn parse_shares(text: &str) -> Result<[f64; 3], String> {
    let shares: Option<Vec<f64>> = text.split(',').map(|share| share.trim().parse().ok()).collect();
    shares
        .and_then(|shares| shares.try_into().ok())
        .ok_or_else(|| "expected three shares, such as .6,.2,.2".into())
}

impl DataSetFlags {
    pub fn features(&self) -> u32 {
        self.features.unwrap_or(32)
    }

    pub fn signal(&self) -> f64 {
        self.signal.unwrap_or(1.0)
    }

    pub fn masks(&self) -> [f64; 3] {
        self.masks.unwrap_or([0.6, 0.2, 0.2])
    }

    pub fn check(&self) -> Result<()> {
        if !(1..=MOST_FEATURES).contains(&self.features()) {
            refuse!("--features is {}; give a number from 1 to {MOST_FEATURES}", self.features());
        } else if !(0.0..=1e6).contains(&self.signal()) {
            refuse!("--signal is {}; give a number from 0 to 1000000, such as 1", self.signal());
        } else if !(self.masks().iter().all(|&share| share >= 0.0)
            && self.masks().iter().sum::<f64>() <= 1.0 + 1e-9)
        {
            refuse!("--masks needs shares from 0 up that add up to at most 1, such as .6,.2,.2");
        }
        Ok(())
    }
}
