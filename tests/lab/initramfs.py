"""What a guest boots: Debian's kernel as scripts/lab unpacked it, and an initramfs around busybox."""

import lzma
import re
import shutil
import subprocess

# Each guest's /init begins so.
PRELUDE = """#!/bin/busybox sh
/bin/busybox --install -s
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
depmod
"""


def kernel_modules(kernel, names):
    """The modules with those that they need, by their paths in the guest. What is built in is left out."""
    folder = next(kernel.glob("**/lib/modules/*"))
    files = {path.name.partition(".")[0].replace("-", "_"): path for path in folder.rglob("*.ko*")}
    built_in = re.findall(r"(\w+)\.ko", (folder / "modules.builtin").read_text().replace("-", "_"))
    modules, wanted = {}, list(names)
    while wanted:
        name = wanted.pop().replace("-", "_")
        path = f"/lib/modules/{folder.name}/{name}.ko"
        if name in built_in or path in modules:
            continue
        content = files[name].read_bytes()
        modules[path] = lzma.decompress(content) if files[name].suffix == ".xz" else content
        wanted += re.findall(r"[^,]+", re.search(rb"depends=([\w,-]*)\0", modules[path])[1].decode())
    return modules


def make_initramfs(kernel, modules, init, files, folder):
    """`files` maps paths in the guest to files here. The libraries of programs come along."""
    tree = folder / "tree"
    for empty in ["proc", "sys", "dev", "tmp", "var/run", "sbin", "usr/bin", "usr/sbin"]:
        (tree / empty).mkdir(parents=True)
    files = {"/bin/busybox": shutil.which("busybox"), **files}
    for source in list(files.values()):
        libraries = subprocess.run(["ldd", source], capture_output=True, text=True).stdout
        files |= {path: path for path in re.findall(r"(/\S+) \(0x", libraries)}
    for path, source in files.items():
        (tree / path[1:]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, tree / path[1:])
    for path, content in kernel_modules(kernel, modules).items():
        (tree / path[1:]).parent.mkdir(parents=True, exist_ok=True)
        (tree / path[1:]).write_bytes(content)
    (tree / "init").write_text(PRELUDE + init)
    (tree / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc >../initramfs", shell=True, cwd=tree, check=True)
    return folder / "initramfs"


def boot_command(kernel, initramfs):
    """QEMU's command line, but for the processor, the memory, the console and devices."""
    command = ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot"]
    command += ["-kernel", next(kernel.glob("boot/vmlinuz-*")), "-initrd", initramfs]
    # The kernel's test of its timer can fail on a busy host.
    return [*command, "-append", "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off ipv6.disable=1"]
