"""Runs igmphctl emulate."""
import json
import signal

FIRST = "10.9.0.1"


class Emulation:
    """It is made once all the hosts are up."""

    def __init__(self, host, hosts, *arguments, address=FIRST, link="eth0", **options):
        self.process = host.background("-j", "emulate", "-i", link, "--hosts", hosts, "--address",
                                       address, *arguments, **options)
        self.remarks = ""
        while " up: " not in (line := self.process.stderr.readline()):
            assert line, self.remarks
            self.remarks += line

    def results(self, status=0):
        output, self.errors = self.process.communicate(timeout=60)
        assert self.process.returncode == status, self.errors
        return json.loads(output)

    def stop(self, how=signal.SIGINT, status=0):
        self.process.send_signal(how)
        return self.results(status)


def notes(results):
    return {note["id"]: note["count"] for note in results["notes"]}
