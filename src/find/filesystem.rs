//! A filesystem that was found, and reading it from the better source.

use super::member::{Inode, Member, Probe, newest, open};
use crate::device::Device;
use crate::error::{ensure, error};
use crate::format::{Mirror, Superblock, Uuid, uuid_text};
use crate::mount::Mount;
use crate::volume::{Layout, Volume};
use crate::{Error, ErrorKind, Result, ring};
use std::path::Path;

/// Where a filesystem is. Finding it reads only superblocks, so its trees may be damaged.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Filesystem {
    /// Its UUID.
    pub fsid: Uuid,
    /// Its label, which may hold any bytes.
    pub label: Vec<u8>,
    /// The devices that were found, by rising devid.
    pub members: Vec<Member>,
    /// How many more it has.
    pub absent: u64,
    /// Its mount, if this process sees one.
    pub mount: Option<Mount>,
}

impl Filesystem {
    /// Its mount, or an error that says that it must be mounted.
    pub fn mounted(&self) -> Result<&Mount> {
        let fsid = uuid_text(&self.fsid);
        let mount = self.mount.as_ref();
        mount.ok_or_else(|| {
            error!(
                NotFound,
                "the filesystem {fsid} is not mounted; mount it first"
            )
        })
    }

    /// The member at `path`, or at any other path of the same device.
    pub fn member_at(&self, path: impl AsRef<Path>) -> Option<&Member> {
        let inode = Inode::of(path.as_ref())?;
        self.members
            .iter()
            .find(|member| Inode::of(&member.path) == Some(inode))
    }

    /// Opens its members read-only, in their order.
    pub fn open_members(&self) -> Result<Vec<Device>> {
        self.members
            .iter()
            .map(|member| open(&member.path))
            .collect()
    }

    /// The newest superblock among its members, even if their primary ones are damaged.
    pub fn superblock(&self) -> Result<Superblock> {
        let probes = self.members.iter().map(|member| Probe::named(&member.path));
        let probes: Vec<Probe> = probes.collect::<Result<_>>()?;
        ensure!(
            !probes.is_empty(),
            NotFound,
            "the filesystem has no device left"
        );
        Ok(newest(&probes).superblock.clone())
    }

    /// Reads it from its devices, even if it is mounted.
    pub fn volume(&self) -> Result<Volume> {
        let devices = self.open_members()?;
        Volume::open(&devices).map_err(|cause| {
            let is_cause =
                |device| ring::read(device, Mirror::PRIMARY).is_err_and(|own| own == cause);
            if devices.iter().any(is_cause) {
                Error::new(
                    cause.kind(),
                    format!("{cause}; try btrfs-zoned super recover"),
                )
            } else {
                self.blame_absent(cause)
            }
        })
    }

    /// Reads it through the kernel if it is mounted, else from its devices.
    pub fn layout(&self) -> Result<Layout> {
        let Some(mount) = &self.mount else {
            return self.volume().map(Volume::into_layout);
        };
        let mut layout = match mount.layout() {
            // Who may read the disks needs no root.
            Err(denied) if denied.kind() == ErrorKind::Os(libc::EPERM) => {
                self.volume().map_err(|_| denied)?.into_layout()
            }
            other => other?,
        };
        for member in self.members.iter().filter(|member| member.named) {
            if let Ok(index) = layout.index_of(member.devid) {
                layout.devices[index].name = Some(member.path.to_string_lossy().into());
            }
        }
        Ok(layout)
    }

    /// A tree that lies on an absent device must not read like damage.
    fn blame_absent(&self, cause: Error) -> Error {
        if self.absent == 0 || cause.kind() != ErrorKind::NotFound {
            return cause;
        }
        let (absent, all) = (
            self.absent,
            self.absent.saturating_add(self.members.len() as u64),
        );
        let verb = if absent == 1 { "is" } else { "are" };
        error!(
            NotFound,
            "{absent} of the filesystem's {all} devices {verb} missing, and it cannot be read without; \
             connect or name the rest ({cause})"
        )
    }
}
