//! Process-wide settings. Only the command makes them; the library leaves its host alone.

use super::locks::{self, Lock};
use std::os::fd::AsFd;
use std::os::unix::thread::JoinHandleExt;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// Ends the thread that waits for signals. By default it is ignored, so a stray one does no harm.
const DISMISS: libc::c_int = libc::SIGURG;

/// The thread that waits for a stop signal.
pub struct SignalWatch {
    thread: std::thread::JoinHandle<()>,
    signals: libc::sigset_t,
}

static DISMISSED: AtomicBool = AtomicBool::new(false);

impl SignalWatch {
    /// Lets a signal that has arrived end the process before it can exit in another way. Ctrl-C
    /// reaches all stages of a pipeline, and the last may notice the death of the others first.
    pub fn settle(self) {
        DISMISSED.store(true, SeqCst);
        // SAFETY: the thread is not joined yet, so its id is valid.
        unsafe { libc::pthread_kill(self.thread.as_pthread_t() as _, DISMISS) };
        let _ = self.thread.join();
        // SAFETY: the set is initialised and live for the call.
        unsafe { libc::pthread_sigmask(libc::SIG_UNBLOCK, &self.signals, null_mut()) };
    }
}

/// When SIGINT, SIGTERM or SIGHUP arrives, calls `clean_up` with its name on a thread of its own,
/// and then dies by that signal, which is how a shell knows to stop its loop too. Call it before
/// any other thread starts, so that they all inherit the mask.
pub fn on_stop_signal<Guard: 'static>(clean_up: fn(&str) -> Guard) -> SignalWatch {
    // SAFETY: `sigset_t` and `sigaction` are plain data that these calls initialise, every pointer
    // is to a live local, and no handler is installed.
    let signals = unsafe {
        // A file size limit then fails the write, instead of killing the process.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        let mut signals: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, DISMISS);
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // An ignored signal stays ignored: `nohup` relies on that, and so does a script's
            // background job, which Ctrl-C is not meant for.
            let mut inherited: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut inherited);
            if inherited.sa_sigaction != libc::SIG_IGN {
                libc::sigaddset(&mut signals, signal);
            }
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &signals, null_mut());
        signals
    };
    let thread = std::thread::spawn(move || {
        let mut signal = DISMISS;
        // SAFETY: both pointers are to live locals.
        while unsafe { libc::sigwait(&signals, &mut signal) } != 0 || signal == DISMISS {
            if DISMISSED.load(SeqCst) {
                return;
            }
        }
        let _until_the_end = clean_up(match signal {
            libc::SIGINT => "SIGINT",
            libc::SIGTERM => "SIGTERM",
            _ => "SIGHUP",
        });
        // SAFETY: the set is live for the call, and the default action installs no handler.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, null_mut());
            libc::raise(signal);
        }
        // The first process of a container is immune to its own signals.
        std::process::exit(128 + signal);
    });
    SignalWatch { thread, signals }
}

/// Allows as many open files as the system does: a folder can hold thousands of parts.
pub fn raise_open_file_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is live for both calls.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}

/// Takes or gives up a lock on standard error, without waiting. The processes of a shell pipeline
/// share one open terminal, so it has to be a record lock, which belongs to a process.
pub fn lock_terminal(take: bool) -> bool {
    locks::set(std::io::stderr().as_fd(), 0, if take { Lock::Exclusive } else { Lock::None })
}

/// The columns of the terminal on standard error, or `None` if this process is not in its
/// foreground.
pub fn foreground_columns() -> Option<usize> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: `size` is a valid place for the result; the other calls take no pointers.
    let (foreground, own) = unsafe {
        libc::ioctl(libc::STDERR_FILENO, libc::TIOCGWINSZ, &mut size);
        (libc::tcgetpgrp(libc::STDERR_FILENO), libc::getpgrp())
    };
    (foreground <= 0 || foreground == own).then_some(if size.ws_col == 0 {
        80
    } else {
        size.ws_col.into()
    })
}
