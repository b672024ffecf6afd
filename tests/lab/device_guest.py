"""usage: device_guest.py KERNEL ROOT [OPTION of pytest...]

Runs tests/lab/devices in one guest. It sees ROOT, the checkout and the build folder over 9p, and can change
none of them: what it writes stays in its memory.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from harness.paths import BUILD, ROOT
from initramfs import boot_command, make_initramfs

# With their options, in the order of loading.
MODULES = {
    "virtio_pci": "",
    "9pnet_virtio": "",
    "9p": "",
    "overlay": "",
    "configfs": "",
    "gpio_sim": "",
    "evdev": "",
    "uinput": "",
    "softdog": "soft_noboot=1",  # it only logs that it fires
    "i2c_stub": "chip_addr=0x40,0x48",
    "i2c_dev": "",
    "ti_ads1015": "",
    "pwm_pca9685": "",
    "vcan": "echo=1",  # a frame comes back when it leaves the queue, as from a real controller
    "sch_plug": "",
    "vxcan": "",
    "can_raw": "",
    "can_bcm": "",
}
INIT = """
set -e
{load}
share() {{
  mkdir -p "$2"
  mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 "$1" "$2"
}}
share root /lower
mkdir /changes /new
mount -t tmpfs tmpfs /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/lower,upperdir=/changes/upper,workdir=/changes/work overlay /new
mkdir -p /dev/pts /dev/shm
mount -t devpts devpts /dev/pts
mount -t configfs configfs /sys/kernel/config
for folder in /dev/shm /new/tmp /new/run; do mount -t tmpfs tmpfs $folder; done
for folder in /proc /sys /dev; do mount -o rbind $folder /new$folder; done
ln -s /proc/self/fd /dev/fd
share checkout /new{checkout}
share build /new{build}
ip link set lo up
dmesg -n 1
uname -srv
set +e
chroot /new /usr/bin/env -i -C {checkout} {command} </dev/null 2>&1 | cat
reboot -f
"""
EMULATION = ["-accel", "tcg", "-cpu", "qemu64,+rdrand"]
KVM = ["-accel", "kvm", "-cpu", "host"]
LONGEST_RUN = 3600  # seconds


def kvm_works(kernel, folder):
    """Inside another virtual machine, /dev/kvm may open and yet run no guest. To find that out takes long, so
    it is remembered until this host boots again."""
    failed = kernel / f"no-kvm-{Path('/proc/sys/kernel/random/boot_id').read_text().strip()}"
    if failed.exists() or not os.access("/dev/kvm", os.R_OK | os.W_OK):
        return False
    initramfs = make_initramfs(kernel, [], "echo lab-ready\nreboot -f\n", {}, folder)
    command = ["timeout", "20", *boot_command(kernel, initramfs), *KVM, "-m", "512", "-serial", "stdio"]
    if b"lab-ready" not in subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout:
        failed.touch()
    return not failed.exists()


def init_script(options):
    variables = ["PATH=/usr/sbin:/usr/bin", "HOME=/root", "LANG=C.UTF-8", "TAKT_LAB_GUEST=1"]
    variables += [f"TAKT_BUILD={BUILD}", f"PYTHONPATH={ROOT}/tests/system"]
    variables += [f"TAKT_CACHE={os.environ['TAKT_CACHE']}"]
    pytest = [
        "/usr/bin/python3",
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "-o",
        "testpaths=tests/lab/devices",
    ]
    tell_status = ["/bin/sh", "-c", '"$@"; echo "lab-status=$?"', "sh"]
    return INIT.format(
        load="\n".join(f"modprobe {name} {settings}" for name, settings in MODULES.items()),
        checkout=shlex.quote(str(ROOT)),
        build=shlex.quote(str(BUILD)),
        command=shlex.join([*variables, *tell_status, *pytest, *options]),
    )


def main(kernel, root, options):
    with tempfile.TemporaryDirectory(prefix="takt-lab-") as name:
        folder = Path(name)
        fast = kvm_works(kernel, folder / "trial")
        print(f"Booting a guest {'with KVM' if fast else 'in emulation'}, with the root {root}", flush=True)
        initramfs = make_initramfs(kernel, MODULES, init_script(options), {}, folder)
        command = ["timeout", "--foreground", str(LONGEST_RUN), *boot_command(kernel, initramfs)]
        command += [*(KVM if fast else EMULATION), "-smp", "2", "-m", "2048", "-serial", "stdio"]
        for tag, path in {"root": root, "checkout": ROOT, "build": BUILD}.items():
            where = f"path={str(path).replace(',', ',,')},mount_tag={tag}"
            command += ["-virtfs", f"local,{where},security_model=none,readonly=on,multidevs=remap"]
        status = None
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as guest:
            for raw in guest.stdout:
                line = raw.decode(errors="replace").rstrip()
                if match := re.fullmatch(r"lab-status=(\d+)", line):
                    status = int(match[1])
                else:
                    print(line, flush=True)
    if status is None:
        print("lab: the guest ended before its tests did", file=sys.stderr)
    return 1 if status is None else status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:]))
