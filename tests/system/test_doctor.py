"""takt doctor, on hosts that are network namespaces."""

import json
import shutil

import pytest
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
