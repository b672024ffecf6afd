"""The container's entry point, without a container."""

import os

import pytest
from harness.paths import ROOT


def test_the_groups_of_group_add_stay_and_roots_does_not(processes):
    if os.geteuid() != 0 or processes.run("unshare", "--mount", "true", status=None).returncode != 0:
        pytest.skip("needs root, and a mount namespace")
    script = """
        exec 3<"$0"
        mount -t tmpfs none /tmp
        cat <&3 >/tmp/entrypoint
        echo takt:x:950:950::/:/bin/sh >/tmp/passwd
        echo takt:x:950: >/tmp/group
        chmod 755 /tmp/*
        mount --bind /tmp/passwd /etc/passwd
        mount --bind /tmp/group /etc/group
        exec setpriv --groups 0,20,997 /tmp/entrypoint id --groups
    """
    run = processes.run("unshare", "--mount", "sh", "-ec", script, ROOT / "docker/entrypoint")
    assert sorted(run.stdout.split()) == ["20", "950", "997"]
