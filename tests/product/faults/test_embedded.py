"""The embedded server, killed outright."""

import os
import signal
from contextlib import closing, suppress

from tests.product.faults.rig import Rig, Writer, is_alive
from tests.support.deployment import eventually


def test_a_killed_server_loses_nothing_and_resumes_without_waiting_for_a_lease(tmp_path):
    with closing(Rig(tmp_path, FLEXOP_JOB_LEASE_S="3600")) as rig:
        rig.start().put_site("home")
        held, pid = rig.hold("home")
        with Writer(rig, "meter") as writer:
            os.kill(pid, signal.SIGSTOP)  # so that it sees no more than it would in a power cut
            rig.server.kill()
            rig.server.wait()
            with suppress(ProcessLookupError):  # The system hangs up on an orphan that is stopped.
                os.kill(pid, signal.SIGKILL)
        assert rig.job(held).status == "running"

        rig.release(held)
        rig.serve()
        assert "Admin key" not in rig.log(rig.server)
        rig.assert_succeeded(held)
        assert (rig.job(held).attempt, len(rig.plans("home"))) == (2, 1)
        writer.assert_nothing_is_lost()

        # Where only the server dies, its workers hand their jobs back and follow it.
        held, pid = rig.hold("home")
        rig.server.kill()
        eventually(lambda: not is_alive(pid))
        assert (rig.job(held).status, rig.job(held).attempt) == ("queued", 0)
