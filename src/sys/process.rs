//! Process-wide settings. Only the command makes them; the library leaves its host alone.

use std::ptr::null_mut;

/// Calls `stop` with the signal's name on a thread of its own when SIGINT, SIGTERM or SIGHUP
/// arrives. Call it before any other thread starts, so that they all inherit the mask.
pub fn on_stop_signal(stop: fn(&str)) {
    // SAFETY: `sigset_t` and `sigaction` are plain data that these calls initialise, every pointer
    // is to a live local, and no handler is installed.
    let signals = unsafe {
        // A file size limit then fails the write, instead of killing the process.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        let mut signals: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, libc::SIGINT);
        libc::sigaddset(&mut signals, libc::SIGTERM);
        let mut hangup: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut hangup);
        let under_nohup = hangup.sa_sigaction == libc::SIG_IGN;
        if !under_nohup {
            libc::sigaddset(&mut signals, libc::SIGHUP);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &signals, null_mut());
        signals
    };
    std::thread::spawn(move || {
        let mut signal = 0;
        // SAFETY: both pointers are to live locals.
        while unsafe { libc::sigwait(&signals, &mut signal) } != 0 {}
        stop(match signal {
            libc::SIGINT => "SIGINT",
            libc::SIGTERM => "SIGTERM",
            _ => "SIGHUP",
        });
    });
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
    // SAFETY: `flock` is plain integers, for which zero is valid, and is live for the call.
    unsafe {
        let mut lock: libc::flock = std::mem::zeroed();
        lock.l_type = if take { libc::F_WRLCK } else { libc::F_UNLCK } as _;
        libc::fcntl(libc::STDERR_FILENO, libc::F_SETLK, &lock) == 0
    }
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
