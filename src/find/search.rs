//! From names to a filesystem.

use super::filesystem::Filesystem;
use super::member::{Inode, Member, Probe, check_distinct, newest, open};
use super::name::Tag;
use super::scan::ScannedDevices;
use crate::Result;
use crate::device::Device;
use crate::error::{ensure, error};
use crate::format::{Content, Mirror, Uuid, uuid_text};
use crate::mount::{Mount, member_paths, mounted};
use crate::volume::Volume;
use crate::{ring, sort};
use std::cmp::Reverse;
use std::ffi::OsStr;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Whether the superblocks of all block devices may be read, to find a filesystem's members.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scan {
    /// If the names do not suffice. Image files never start a scan.
    #[default]
    IfNeeded,
    /// Never. A mounted filesystem is still found, since the kernel lists its members.
    Never,
}

/// Finds the filesystem that `names` stand for: one folder or file in it, `UUID=` or `LABEL=`, or any of its
/// devices. It only reads.
///
/// Two copies of one member, or two filesystems with the label, is an error that names both.
pub fn find(names: &[impl AsRef<OsStr>], scan: Scan) -> Result<Filesystem> {
    ensure!(!names.is_empty(), Invalid, "no filesystem was named");
    for name in names.iter().map(AsRef::as_ref) {
        let (tag, path) = (Tag::parse(name)?, Path::new(name));
        if let Some(mount) = (names.len() == 1).then(|| mount_around(path)).flatten() {
            return by_mount(mount);
        } else if tag.is_some() || path.is_dir() {
            ensure!(
                names.len() == 1,
                Invalid,
                "{}: this names a whole filesystem, so it must stand alone",
                path.display()
            );
            return match tag {
                Some(tag) => by_tag(&tag, scan),
                None => by_mount(Mount::open(path)?),
            };
        }
    }
    by_devices(&names.iter().map(Path::new).collect::<Vec<_>>(), scan)
}

/// Whether a name stands for a whole filesystem, and not for one device of it.
pub fn names_a_filesystem(name: impl AsRef<OsStr>) -> bool {
    let path = Path::new(&name);
    Tag::parse(name.as_ref()).map_or(true, |tag| tag.is_some())
        || path.is_dir()
        || mount_around(path).is_some()
}

/// The btrfs that a file lies in, unless the file is, or may be, an image of a device.
fn mount_around(path: &Path) -> Option<Mount> {
    let file = path.metadata().ok().filter(|found| found.is_file())?;
    let folder = path.canonicalize().ok()?.parent()?.to_owned();
    // A file can be a mount point of its own.
    let is_inside = folder.metadata().ok()?.dev() == file.dev();
    let mount = Mount::open(folder).ok().filter(|_| is_inside)?;
    let is_an_image = open(path).is_ok_and(|device| {
        let has_copy = |&mirror: &Mirror| ring::read(&device, mirror).is_ok();
        device.is_zoned()
            || ring::identify(&device) == Ok(Content::Btrfs)
            || Mirror::ALL.iter().any(has_copy)
    });
    (!is_an_image).then_some(mount)
}

fn by_mount(mount: Mount) -> Result<Filesystem> {
    let all = mount.members()?;
    let present = all.iter().filter_map(|(&devid, path)| {
        Some(Member {
            devid,
            path: path.clone()?,
            named: false,
        })
    });
    let members: Vec<Member> = present.collect();
    Ok(Filesystem {
        fsid: mount.fsid(),
        label: mount.label()?,
        absent: (all.len() - members.len()) as u64,
        members,
        mount: Some(mount),
    })
}

fn by_tag(tag: &Tag, scan: Scan) -> Result<Filesystem> {
    let mut mounts = mounted()?;
    mounts.retain(|mount| tag.matches(&mount.fsid(), &mount.label().unwrap_or_default()));
    let settled = matches!(tag, Tag::Uuid(_)) && !mounts.is_empty();
    let scanned = match scan {
        Scan::IfNeeded if !settled => ScannedDevices::of_block_devices()?,
        _ => ScannedDevices::default(),
    };
    let matching = |probe: &Probe| tag.matches(&probe.superblock.fsid(), probe.superblock.label());
    let mut probes: Vec<Probe> = scanned
        .intact
        .iter()
        .filter(|one| matching(one))
        .cloned()
        .collect();
    if probes.is_empty() && mounts.is_empty() {
        probes = scanned.damaged().into_iter().filter(matching).collect();
    }
    let at_mounts = mounts.iter().map(|mount| (mount.fsid(), mount.path()));
    let on_disks = probes
        .iter()
        .map(|probe| (probe.superblock.fsid(), &*probe.path));
    let mut places = at_mounts.chain(on_disks);
    let Some((fsid, place)) = places.next() else {
        return Err(match (scan, scanned.denied) {
            (Scan::Never, _) => error!(NotFound, "no mounted btrfs has {tag}, and scanning is off"),
            (_, 0) => error!(NotFound, "no btrfs has {tag}"),
            _ => error!(
                NotFound,
                "no mounted btrfs has {tag}, and scanning the disks needs root"
            ),
        });
    };
    if let Some((other, elsewhere)) = places.find(|(other, _)| *other != fsid) {
        return Err(error!(
            Invalid,
            "two filesystems have {tag}: UUID={} on {} and UUID={} on {}; name one by its UUID",
            uuid_text(&fsid),
            place.display(),
            uuid_text(&other),
            elsewhere.display()
        ));
    }
    match mounts.pop() {
        Some(mount) => by_mount(mount),
        None => {
            probes.truncate(1);
            complete(probes, &scanned)
        }
    }
}

fn by_devices(paths: &[&Path], scan: Scan) -> Result<Filesystem> {
    check_distinct(paths)?;
    let all_disks = paths
        .iter()
        .all(|path| matches!(Inode::of(path), Some(Inode::Block(_))));
    if let Some(found) = all_disks.then(|| holding_all(paths)).flatten() {
        return Ok(found);
    }
    let named: Vec<Probe> = paths
        .iter()
        .map(|path| Probe::named(path))
        .collect::<Result<_>>()?;
    let own = newest(&named);
    for probe in named.iter().filter(|probe| !probe.superblock.is_seed()) {
        ensure!(
            probe.superblock.metadata_uuid() == own.superblock.metadata_uuid(),
            Invalid,
            "devices of different filesystems: {} is in {}, {} in {}",
            own.path.display(),
            uuid_text(&own.superblock.fsid()),
            probe.path.display(),
            uuid_text(&probe.superblock.fsid())
        );
    }
    // It may be mounted where this process does not see it.
    let in_use = member_paths(&own.superblock.fsid());
    let scanned = match scan {
        _ if !all_disks || absent(&named) == 0 => ScannedDevices::default(),
        _ if in_use
            .iter()
            .any(|path| Inode::of(path) == Inode::of(paths[0])) =>
        {
            ScannedDevices::of(in_use)
        }
        Scan::IfNeeded => ScannedDevices::of_block_devices()?,
        Scan::Never => ScannedDevices::default(),
    };
    complete(named, &scanned)
}

/// The mounted filesystem that has all these disks as members.
fn holding_all(paths: &[&Path]) -> Option<Filesystem> {
    let mut all = mounted().ok()?.into_iter().flat_map(by_mount);
    all.find_map(|mut found| {
        for path in paths {
            let devid = found.member_at(path)?.devid;
            let member = found.members.iter_mut().find(|one| one.devid == devid)?;
            (member.path, member.named) = (path.into(), true);
        }
        Some(found)
    })
}

/// The target of a replace, devid 0, is not counted in the superblock.
fn counted(probes: &[Probe]) -> u64 {
    probes.iter().filter(|probe| probe.devid() != 0).count() as u64
}

fn absent(probes: &[Probe]) -> u64 {
    newest(probes)
        .superblock
        .num_devices()
        .saturating_sub(counted(probes))
}

/// Adds the other members that were scanned.
fn complete(mut probes: Vec<Probe>, scanned: &ScannedDevices) -> Result<Filesystem> {
    let fsid: Uuid = newest(&probes).superblock.fsid();
    let is_ours = |probe: &Probe| probe.superblock.fsid() == fsid;
    for probe in scanned.intact.iter().filter(|probe| is_ours(probe)) {
        if probes
            .iter()
            .all(|known| Inode::of(&known.path) != Inode::of(&probe.path))
        {
            probes.push(probe.clone());
        }
    }
    sort::sort_by_key(&mut probes, |probe| {
        (!probe.named, Reverse(probe.superblock.generation()))
    });
    probes = without_twins(probes)?;
    if absent(&probes) > 0 {
        for probe in scanned.damaged().into_iter().filter(is_ours) {
            if probes.iter().all(|known| known.devid() != probe.devid()) {
                probes.push(probe);
            }
        }
    }
    settle_by_chunk_tree(&mut probes, scanned);
    let superblock = &newest(&probes).superblock;
    let mut members: Vec<Member> = probes.iter().map(Probe::member).collect();
    sort::sort_by_key(&mut members, |member| member.devid);
    Ok(Filesystem {
        fsid,
        label: superblock.label().into(),
        members,
        absent: absent(&probes),
        mount: None,
    })
}

/// Keeps the first probe of each devid. A later one with another UUID held that devid once.
fn without_twins(probes: Vec<Probe>) -> Result<Vec<Probe>> {
    let mut kept: Vec<Probe> = Vec::new();
    for probe in probes {
        let Some(twin) = kept.iter().find(|known| known.devid() == probe.devid()) else {
            kept.push(probe);
            continue;
        };
        ensure!(
            !probe.named && twin.superblock.identity() != probe.superblock.identity(),
            Invalid,
            "{} and {} are both device {} of {}; name every device that you mean, and not the copy",
            twin.path.display(),
            probe.path.display(),
            probe.devid(),
            uuid_text(&probe.superblock.fsid())
        );
    }
    Ok(kept)
}

/// Only the chunk tree knows of seeds, which have a UUID of their own, and of a device that was
/// removed while it was unplugged, which still has this one.
fn settle_by_chunk_tree(probes: &mut Vec<Probe>, scanned: &ScannedDevices) {
    let generation = newest(probes).superblock.generation();
    let is_current = |probe: &&Probe| probe.named || probe.superblock.generation() == generation;
    let seeds: Vec<&Probe> = scanned
        .intact
        .iter()
        .filter(|one| one.superblock.is_seed())
        .collect();
    let may_lack_seed = absent(probes) > 0 && !seeds.is_empty();
    if !may_lack_seed && probes.iter().all(|probe| is_current(&probe)) {
        return;
    }
    let current: Vec<Device> = probes
        .iter()
        .filter(is_current)
        .flat_map(|one| open(&one.path))
        .collect();
    let Ok(volume) = Volume::open(&current) else {
        return;
    };
    let is_listed = |probe: &Probe| {
        let own = probe.superblock.dev_item();
        let mut items = volume.devices().iter().map(|device| device.item);
        items.any(|item| (item.devid, item.uuid) == (own.devid, own.uuid))
    };
    probes.retain(|probe| is_current(&probe) || is_listed(probe));
    for seed in seeds.into_iter().filter(|seed| is_listed(seed)) {
        if probes.iter().all(|known| known.devid() != seed.devid()) {
            probes.push(seed.clone());
        }
    }
}
