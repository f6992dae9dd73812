//! Counters that workers bump, and the line on a terminal that shows them.
//!
//! The processes of a shell pipeline share one terminal. Whichever holds its lock draws; the last
//! stage asks first, and the lock passes on as stages finish.

use crate::parallel::lock;
use crate::sys::process::{foreground_columns, lock_terminal};
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const CLEAR_LINE: &str = "\r\x1b[2K";
const TICK: Duration = Duration::from_millis(100);

/// One pass over the data.
#[derive(Clone, Copy)]
struct Phase {
    name: &'static str,
    unit: &'static str,
    total: Option<u64>,
    started: Instant,
}

#[derive(Default)]
struct State {
    phase: Option<Phase>,
    drawn: bool,
}

#[derive(Default)]
pub struct Progress {
    state: Mutex<State>,
    done: AtomicU64,
}

/// `61.2 M`
fn rounded(amount: f64) -> String {
    let power = (amount.max(1.0).log10() as usize / 3).min(4);
    format!("{:.1}{}", amount / 1000f64.powi(power as i32), ["", " k", " M", " G", " T"][power])
}

fn duration(seconds: u64) -> String {
    match seconds {
        ..60 => format!("{seconds} s"),
        60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        _ => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

impl Phase {
    fn line(&self, label: &str, done: u64, columns: usize, colour: bool) -> String {
        const BAR: usize = 20;
        let rate = done as f64 / self.started.elapsed().as_secs_f64();
        let (head, speed) =
            (format!("{label}: {} ", self.name), format!("{} {}/s", rounded(rate), self.unit));
        let Some(total) = self.total else {
            return format!("{head} {} {}  {speed}", rounded(done as f64), self.unit)
                .chars()
                .take(columns - 1)
                .collect();
        };
        let share = (done as f64 / total.max(1) as f64).min(1.0);
        let left = duration((total.saturating_sub(done) as f64 / rate).ceil() as u64);
        let tail = format!(" {:3.0}%  {speed}  {left} left", 100.0 * share);
        if head.len() + BAR + tail.len() >= columns {
            return format!("{head}{tail}").chars().take(columns - 1).collect();
        }
        let filled = (share * BAR as f64) as usize;
        let (on, off) = if colour { ("\x1b[36m", "\x1b[0m") } else { ("", "") };
        format!("{head}{on}{}{off}{}{tail}", "█".repeat(filled), "░".repeat(BAR - filled))
    }
}

impl Progress {
    pub fn begin(&self, name: &'static str, unit: &'static str, total: Option<u64>) {
        lock(&self.state).phase = Some(Phase { name, unit, total, started: Instant::now() });
        self.done.store(0, Relaxed);
    }

    pub fn advance(&self, amount: usize) {
        self.done.fetch_add(amount as u64, Relaxed);
    }

    /// Takes the line off the screen until the next phase.
    pub fn end(&self) {
        let mut state = lock(&self.state);
        state.phase = None;
        if std::mem::take(&mut state.drawn) {
            let _ = std::io::stderr().write_all(CLEAR_LINE.as_bytes());
            lock_terminal(false);
        }
    }

    /// Prints a line on standard error, over any progress line of this or another process.
    pub fn say(&self, line: &str, is_terminal: bool) {
        let _drawing = lock(&self.state);
        let clear = if is_terminal { CLEAR_LINE } else { "" };
        let _ = std::io::stderr().write_all(format!("{clear}{line}\n").as_bytes());
    }

    /// Draws on standard error, from `delay` on, for as long as the process lives.
    pub fn show(self: Arc<Self>, label: String, delay: Duration, colour: bool) {
        std::thread::spawn(move || {
            std::thread::sleep(delay);
            let mut last_done = 0;
            loop {
                let (mut state, done) = (lock(&self.state), self.done.load(Relaxed));
                let moved = std::mem::replace(&mut last_done, done) != done && done > 0;
                if let (Some(phase), Some(columns)) =
                    (state.phase.filter(|_| moved), foreground_columns())
                    && lock_terminal(true)
                {
                    let line = format!("\r{}\x1b[K", phase.line(&label, done, columns, colour));
                    state.drawn = std::io::stderr().write_all(line.as_bytes()).is_ok();
                }
                drop(state);
                std::thread::sleep(TICK);
            }
        });
    }
}
