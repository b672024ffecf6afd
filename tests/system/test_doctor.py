"""takt doctor, on hosts that are network namespaces."""

import json
import shutil

import pytest
from harness.paths import ROOT
from harness.ptp import CLIENT, GRANDMASTER, start_ptp4l


@pytest.fixture
def host(lan):
    return lan.add_host()


@pytest.fixture
def doctor(takt, processes, host, tmp_path):
    """doctor(*options) gives the findings by check. `under` is a command that runs the doctor."""

    def examine(*options, under=()):
        command = [
            *host.prefix,
            *under,
            takt.program,
            "doctor",
            "--for",
            "20ms",
            "--ptp-socket",
            tmp_path / "ptp",
        ]
        run = processes.run(*command, "--json", *options, status=None)
        report = json.loads(run.stdout)
        failed = any(finding["level"] == "failure" for finding in report["findings"])
        assert (run.returncode, report["ok"]) == ((1, False) if failed else (0, True))
        assert all(bool(finding["fix"]) == (finding["level"] != "ok") for finding in report["findings"])
        return {finding["check"]: finding for finding in report["findings"]}

    return examine


def test_a_missing_ptp4l_fails_only_a_system_that_requires_it(doctor, slow_motor):
    findings = doctor()
    assert findings["ptp4l"]["level"] == "warning"
    assert findings["interface"]["detail"].endswith("on lan0")
    assert "lan0 timestamps in software" in findings["timestamping"]["detail"]
    assert "wake-ups at 1 kHz" in findings["wake-up latency"]["detail"]
    file = slow_motor({"control: {}": "control: {clock: {ptp: required}}"})
    assert doctor(file, "control")["ptp4l"]["level"] == "failure"
    assert doctor(file, "field")["ptp4l"]["level"] == "warning"


def test_several_interfaces_fail_until_one_is_chosen(doctor, host):
    host.ip("link add lan1 type veth peer name end", "address add 10.75.0.1/24 dev lan1")
    host.ip("link set lan1 up", "link set end up")
    finding = doctor()["interface"]
    assert finding["level"] == "failure"
    assert "lan1 (10.75.0.1)" in finding["detail"] and "--interface" in finding["fix"]
    assert doctor("--interface", "lan1")["interface"]["level"] == "ok"


def test_missing_privileges_come_with_their_limits(doctor):
    under = ["prlimit", "--rtprio=0", "--memlock=65536", "setpriv", "--bounding-set", "-sys_nice,-ipc_lock"]
    findings = doctor(under=under)
    assert "rtprio 80" in findings["real-time limit"]["fix"]
    assert "only 64 kB" in findings["memory limit"]["detail"]


def test_keys_are_examined(doctor, host):
    assert doctor()["keys"]["level"] == "ok"
    assert doctor(under=["env", "--unset", "TAKT_KEYS"])["keys"]["level"] == "warning"
    (host.keys / "service/tls.key").chmod(0o644)
    finding = doctor()["keys"]
    assert (finding["level"], finding["fix"]) == ("failure", f"run: chmod 600 {host.keys}/service/tls.key")


def test_a_governor_that_saves_power_is_found(doctor):
    cpus = "/sys/devices/system/cpu"
    fake = f"mount -t tmpfs none {cpus} && mkdir -p {cpus}/cpufreq/policy0"
    script = f'{fake} && echo ondemand >{cpus}/cpufreq/policy0/scaling_governor && exec "$@"'
    finding = doctor(under=["unshare", "--mount", "sh", "-c", script, "sh"])["CPU governor"]
    assert finding["level"] == "warning" and finding["detail"].startswith("ondemand")


def test_ptp4l_is_judged_and_an_ntp_daemon_beside_it_is_a_failure(doctor, processes, lan, host, tmp_path):
    start_ptp4l(processes, lan.add_host(), tmp_path / "gm", *GRANDMASTER)
    start_ptp4l(processes, host, tmp_path / "ptp", *CLIENT).wait_for("to UNCALIBRATED")
    assert doctor("--ptp-measuring")["ptp4l"]["detail"].startswith("in sync")
    processes.start(shutil.copy(shutil.which("sleep"), tmp_path / "chronyd"), 60)
    findings = doctor()
    assert "has not locked" in findings["ptp4l"]["detail"]
    assert findings["NTP daemon"]["level"] == "failure"


@pytest.fixture
def stand_in(processes, tmp_path):
    """stand_in(name, *arguments) starts a process that has a daemon's name and arguments, and only sleeps."""

    def start(name, *arguments):
        script = tmp_path / name
        script.write_text("#!/bin/sh\necho named\nsleep 60\n")
        script.chmod(0o755)
        process = processes.start(script, *arguments)
        process.wait_for("named")
        return process

    return start


@pytest.fixture
def grandmaster(doctor, processes, host, tmp_path):
    start_ptp4l(processes, host, tmp_path / "ptp", *GRANDMASTER).wait_for("grand master role")
    findings = doctor()
    if findings["NTP daemon"]["detail"] != "none is running":
        pytest.skip("this machine has an NTP daemon of its own")
    assert findings["ptp4l"]["level"] == findings["phc2sys"]["level"] == "ok"


@pytest.mark.usefixtures("grandmaster")
def test_a_grandmaster_with_a_card_clock_needs_phc2sys(doctor, processes, host, stand_in, tmp_path):
    # A veth has no clock. This makes ptp4l answer as it does with hardware timestamps.
    settings = (
        "SET GRANDMASTER_SETTINGS_NP clockClass 248 clockAccuracy 0xfe offsetScaledLogVariance 0xffff "
        "currentUtcOffset 37 leap61 0 leap59 0 currentUtcOffsetValid 0 ptpTimescale 1 timeTraceable 0 "
        "frequencyTraceable 0 timeSource 0xa0"
    )
    pmc = ["/usr/sbin/pmc", "-u", "-b", 0, "-s", tmp_path / "ptp", "-i", tmp_path / "pmc"]
    processes.run(*host.prefix, *pmc, settings)
    findings = doctor("--ptp", "required")
    for check in ("ptp4l", "phc2sys"):
        assert findings[check]["level"] == "failure" and "takt-phc2sys" in findings[check]["fix"]
    stand_in("phc2sys")
    findings = doctor("--ptp", "required")
    assert findings["ptp4l"]["level"] == findings["phc2sys"]["level"] == "ok"


@pytest.mark.usefixtures("grandmaster")
def test_a_grandmaster_is_slewed_only_as_fast_as_clients_follow(
    doctor, stand_in, system_file, slow_motor, tmp_path
):
    timesyncd = stand_in("systemd-timesyncd")
    finding = doctor()["NTP daemon"]
    assert finding["level"] == "warning" and "/usr/share/takt/ptp/chrony.conf" in finding["fix"]
    assert doctor("--ptp", "required")["NTP daemon"]["level"] == "failure"
    timesyncd.kill()

    (tmp_path / "conf.d").mkdir()
    conf = system_file(f"confdir {tmp_path}/conf.d\n# maxslewrate 1\nmakestep 1 3\n", "chrony.conf")
    stand_in("chronyd", "-F", 1, "-f", conf)
    assert "by 83333.3 ppm" in doctor()["NTP daemon"]["detail"]
    shutil.copy(ROOT / "deploy/ptp/chrony.conf", tmp_path / "conf.d/takt.conf")
    finding = doctor()["NTP daemon"]
    assert finding["level"] == "ok" and "at most 50 ppm" in finding["detail"]
    tight = slow_motor({"name: dc-motor": "name: dc-motor\nclock: {max_offset: 100us}"})
    assert "maxslewrate 25" in doctor(tight)["NTP daemon"]["fix"]
