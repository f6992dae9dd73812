//! Record locks on one byte of a descriptor. A lock belongs to a process, and ends with it, or
//! when it closes any descriptor of that file.

use std::os::fd::{AsRawFd, BorrowedFd};

#[derive(Clone, Copy)]
pub enum Lock {
    /// Needs a descriptor that is open for reading.
    Shared = libc::F_RDLCK as isize,
    /// Needs one that is open for writing.
    Exclusive = libc::F_WRLCK as isize,
    None = libc::F_UNLCK as isize,
}

fn request(file: BorrowedFd, command: libc::c_int, lock: Lock, byte: u64) -> Option<libc::flock> {
    // SAFETY: `flock` is plain integers, for which zero is valid, and is live for the call.
    unsafe {
        let mut record: libc::flock = std::mem::zeroed();
        (record.l_type, record.l_start, record.l_len) = (lock as _, byte as _, 1);
        (libc::fcntl(file.as_raw_fd(), command, &mut record) == 0).then_some(record)
    }
}

/// Takes or releases a lock without waiting, and says whether that worked.
pub fn set(file: BorrowedFd, byte: u64, lock: Lock) -> bool {
    request(file, libc::F_SETLK, lock, byte).is_some()
}

pub fn is_held_by_another(file: BorrowedFd, byte: u64) -> bool {
    let found = request(file, libc::F_GETLK, Lock::Exclusive, byte);
    found.is_some_and(|found| found.l_type != Lock::None as libc::c_short)
}
