//! File system calls that the standard library lacks. Where a system has none, the caller's
//! fallback applies or the hint is skipped.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

fn c_path(path: &Path) -> io::Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

pub fn is_writable(folder: &Path) -> bool {
    // SAFETY: the path is a valid C string for the length of the call.
    c_path(folder).is_ok_and(|path| unsafe { libc::access(path.as_ptr(), libc::W_OK) } == 0)
}

/// The bytes that can still be written in `folder`, if its file system says.
pub fn free_space(folder: &Path) -> Option<u64> {
    let path = c_path(folder).ok()?;
    // SAFETY: `statvfs` is plain integers, for which zero is valid, and both pointers are live.
    let status = unsafe {
        let mut status: libc::statvfs = std::mem::zeroed();
        (libc::statvfs(path.as_ptr(), &mut status) == 0).then_some(status)?
    };
    let bytes = u128::from(status.f_bavail) * u128::from(status.f_frsize);
    u64::try_from(bytes).ok().filter(|_| status.f_blocks > 0)
}

/// A file in `folder` that has no name until [`link`] gives it one, so even SIGKILL leaves nothing.
pub fn create_unnamed(folder: &Path) -> Option<File> {
    #[cfg(target_os = "linux")]
    if Path::new("/proc/self/fd").is_dir() {
        use std::os::unix::fs::OpenOptionsExt;
        return File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_TMPFILE)
            .open(folder)
            .ok();
    }
    let _ = folder;
    None
}

/// Names a file from [`create_unnamed`].
pub fn link(file: &File, name: &Path) -> io::Result<()> {
    let descriptor = file.as_raw_fd();
    let (from, to) = (CString::new(format!("/proc/self/fd/{descriptor}"))?, c_path(name)?);
    let here = libc::AT_FDCWD;
    // SAFETY: both paths are valid C strings for the length of the call.
    match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), libc::AT_SYMLINK_FOLLOW) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Does not duplicate the descriptor, as closing the copy would release this process's record locks.
pub fn metadata(descriptor: BorrowedFd) -> io::Result<std::fs::Metadata> {
    // SAFETY: the descriptor is open for the length of the call, and is not closed.
    std::mem::ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor.as_raw_fd()) }).metadata()
}

/// Opens the same file for writes that bypass the page cache, if it is on a local file system that
/// runs such writes in parallel.
pub fn reopen_direct(file: &File) -> Option<File> {
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::fs::OpenOptionsExt;
        const EXT4_XFS_OVERLAY: [u32; 3] = [0xef53, 0x5846_5342, 0x794c_7630];
        // SAFETY: `statfs` is plain integers, for which zero is valid, and is live for the call.
        let kind = unsafe {
            let mut status: libc::statfs = std::mem::zeroed();
            (libc::fstatfs(file.as_raw_fd(), &mut status) == 0).then_some(status.f_type)?
        };
        if EXT4_XFS_OVERLAY.contains(&(kind as u32)) {
            let path = format!("/proc/self/fd/{}", file.as_raw_fd());
            return File::options().write(true).custom_flags(libc::O_DIRECT).open(path).ok();
        }
    }
    let _ = file;
    None
}

/// Gives `len` bytes from `start` their place on the disk, and says whether that worked.
pub fn reserve(file: &File, start: u64, len: u64) -> bool {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call takes no pointers.
    if unsafe { libc::fallocate(file.as_raw_fd(), 0, start as _, len as _) } == 0 {
        return true;
    }
    let _ = (file, start, len);
    false
}

/// Starts writing dirty pages without waiting, so that the final sync has little left to do.
pub fn start_writeback(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call takes no pointers.
    unsafe {
        libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    let _ = file;
}

/// Lets a pipe hold several batches, so that its two ends wait for each other less.
pub fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call takes no pointers. It fails on other files.
    unsafe {
        libc::fcntl(file.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20);
    }
    let _ = file;
}
