//! Mappings, and how much memory the machine can spare.

use crate::error::{Error, Result};
use memmap2::{Mmap, MmapMut, MmapOptions, UncheckedAdvice};
use std::fs::File;
use std::ops::{Deref, Range};
use std::path::Path;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64};

pub const HUGE_PAGE: usize = 2 << 20;

/// Which pages back an arena. Page faults are the largest cost of filling one, but a huge page
/// takes all its memory at the first touch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pages {
    Ordinary,
    /// Ordinary pages for the first 2 MiB, so that a small graph takes little, then huge ones.
    HugeLater,
    Huge,
}

/// Zeroed memory that costs nothing until it is touched.
pub fn arena(bytes: usize, pages: Pages) -> Result<MmapMut> {
    let map = MmapOptions::new().len(bytes.max(1)).no_reserve_swap().map_anon();
    let map = map.map_err(|e| Error::io("reserve memory", e))?;
    #[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
    let ordinary = match pages {
        Pages::Ordinary => bytes,
        Pages::HugeLater => HUGE_PAGE.min(bytes),
        Pages::Huge => 0,
    };
    // These are hints, and may be refused.
    #[cfg(target_os = "linux")]
    let _ = (
        map.advise_range(memmap2::Advice::NoHugePage, 0, ordinary),
        map.advise_range(memmap2::Advice::HugePage, ordinary, bytes - ordinary),
    );
    Ok(map)
}

/// An atomic integer.
///
/// # Safety
/// Bytes that are all 0 are a valid value of the type, and it needs no more alignment than a page.
pub unsafe trait Counter: Sync + Default {}

// SAFETY: it has the layout of its integer, and is aligned to its size.
unsafe impl Counter for AtomicU32 {}
// SAFETY: as above.
unsafe impl Counter for AtomicU64 {}

/// Counters that threads share. They start at 0, and a page takes memory only once it is touched.
pub struct Atomics<A> {
    start: NonNull<A>,
    len: usize,
    _memory: MmapMut,
}

// SAFETY: it owns the memory behind `start`, and gives out only shared references to atomics.
unsafe impl<A: Counter> Send for Atomics<A> {}
// SAFETY: as above.
unsafe impl<A: Counter> Sync for Atomics<A> {}

impl<A: Counter> Atomics<A> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let mut memory = arena(len.saturating_mul(size_of::<A>()), Pages::HugeLater)?;
        Ok(Self { start: NonNull::from(&mut memory[..]).cast(), len, _memory: memory })
    }
}

impl<A: Counter> Deref for Atomics<A> {
    type Target = [A];

    #[inline(always)]
    fn deref(&self) -> &[A] {
        // SAFETY: the mapping is aligned to a page, has room for `len` counters, which zeros are
        // valid for, stays where it is, and is reached in no other way.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

/// Gives back the pages of an arena past its first `used` bytes.
pub fn trim(arena: &mut MmapMut, used: usize) {
    // A multiple of every page size in use.
    let start = used.next_multiple_of(64 << 10);
    if start < arena.len() {
        // SAFETY: the borrow is exclusive, so nothing sees those bytes turn to zero.
        let _ = unsafe {
            arena.unchecked_advise_range(UncheckedAdvice::DontNeed, start, arena.len() - start)
        };
    }
}

/// Takes the program's code and constants out of the resident set. Start-up has touched megabytes
/// of them that a run never needs again, and the others come back from the page cache.
pub fn release_start_up_pages() {
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" fn release(
            object: *mut libc::dl_phdr_info,
            _: usize,
            _: *mut libc::c_void,
        ) -> libc::c_int {
            // SAFETY: the loader passes a valid description, with `dlpi_phnum` headers.
            let (base, segments) = unsafe {
                let object = &*object;
                (
                    object.dlpi_addr,
                    std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()),
                )
            };
            for segment in segments
                .iter()
                .filter(|own| own.p_type == libc::PT_LOAD && own.p_flags & libc::PF_W == 0)
            {
                // Only whole pages, of any size in use: a neighbour's may have been written to.
                const PAGE: u64 = 64 << 10;
                let start = (base + segment.p_vaddr).next_multiple_of(PAGE);
                let len = ((base + segment.p_vaddr + segment.p_filesz) / PAGE * PAGE)
                    .saturating_sub(start);
                // SAFETY: the pages are a read-only mapping of the program's file, so they read
                // the same again.
                unsafe { libc::madvise(start as *mut _, len as usize, libc::MADV_DONTNEED) };
            }
            // The first object is the program, and the libraries are left alone.
            1
        }
        // SAFETY: `release` has the signature that the loader calls, and uses no data.
        unsafe { libc::dl_iterate_phdr(Some(release), std::ptr::null_mut()) };
    }
}

/// A whole file, mapped for reading.
pub struct MappedFile(Mmap);

impl MappedFile {
    pub fn new(file: &File) -> std::io::Result<Self> {
        // SAFETY: nothing here writes to a file that it has mapped, as outputs replace files by
        // renaming. That other programs leave an input alone is a documented condition.
        unsafe { Mmap::map(file) }.map(Self)
    }

    /// Takes pages that have been read out of the resident set, which keeps it inside the budget.
    pub fn release(&self, bytes: Range<usize>) {
        // The kernel maps up to a huge page around each fault, so neighbours go too.
        let start = bytes.start.min(self.len()) / HUGE_PAGE * HUGE_PAGE;
        let end = bytes.end.min(self.len()).next_multiple_of(HUGE_PAGE).min(self.len());
        // SAFETY: the mapping is shared and read-only, so a released page reads the same again.
        let _ = unsafe {
            self.0.unchecked_advise_range(
                UncheckedAdvice::DontNeed,
                start,
                end.saturating_sub(start),
            )
        };
    }

    /// [`MappedFile::release`] for readers that move forward in small steps. It stays some way
    /// behind them, so that it takes no page from under a thread that is still reading.
    pub fn release_behind(&self, just_read: Range<usize>) {
        const LAG: usize = 2 * HUGE_PAGE;
        let [start, end] = [just_read.start, just_read.end]
            .map(|at| at.saturating_sub(LAG) / HUGE_PAGE * HUGE_PAGE);
        if start < end {
            // A slow thread may have brought earlier pages back.
            self.release(start.saturating_sub(8 * LAG)..end);
        }
    }
}

impl Deref for MappedFile {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

/// The free memory: the least that the machine, the control groups or `ulimit -v` allow.
pub fn free_memory() -> u64 {
    let machine = field(Path::new("/proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits =
        [cgroup_room(Path::new("/sys/fs/cgroup"), &groups), address_space().map(|a| a / 2)];
    limits.into_iter().flatten().fold(machine.unwrap_or_else(|| physical_memory() / 2), u64::min)
}

/// The most memory that this process has had in use, where the system says.
pub fn peak_memory() -> Option<u64> {
    field(Path::new("/proc/self/status"), "VmHWM:").map(|kib| kib << 10)
}

/// The number after `key` in a file of `key number` lines.
fn field(file: &Path, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// The tightest limit on this process's groups and their ancestors, less what cannot be reclaimed.
fn cgroup_room(root: &Path, groups: &str) -> Option<u64> {
    let rooms = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => (root.to_path_buf(), "memory.max", "anon "),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let room = |group: &Path| {
            let folder = root.join(group);
            let used = field(&folder.join("memory.stat"), used).unwrap_or(0);
            Some(field(&folder.join(limit), "")?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

fn physical_memory() -> u64 {
    // SAFETY: `sysconf` takes no pointers.
    let (pages, size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    pages.max(0) as u64 * size.max(0) as u64
}

fn address_space() -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is a valid place for the result.
    let known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } == 0;
    (known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs::{create_dir_all, write};

    #[test]
    fn the_tightest_control_group_wins() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path();
        create_dir_all(root.join("job/step")).unwrap();
        write(root.join("job/step/memory.max"), "max\n").unwrap();
        write(root.join("job/memory.max"), "1000\n").unwrap();
        write(root.join("job/memory.stat"), "file 500\nanon 100\n").unwrap();
        assert_eq!(cgroup_room(root, "0::/job/step\n"), Some(900));

        create_dir_all(root.join("memory")).unwrap();
        write(root.join("memory/memory.limit_in_bytes"), "700\n").unwrap();
        assert_eq!(cgroup_room(root, "5:cpu:/\n4:memory:/docker/x\n"), Some(700));
        assert_eq!(cgroup_room(root, "0::/other\n"), None);
    }
}
