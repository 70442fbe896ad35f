from tests import forked
from tests.deployment import Deployment


class QuickDeployment(Deployment):
    """Its `mohoscope` processes are forked, and so start at once."""

    def _run(self, command):
        if command[0] != "mohoscope":
            return super()._run(command)
        return forked.run(*command[1:], env=self.environment, cwd=self.home)

    def _start(self, command):
        if command[0] != "mohoscope":
            return super()._start(command)
        return forked.Forked(command[1:], self.log, self.log, self.environment, self.home)
