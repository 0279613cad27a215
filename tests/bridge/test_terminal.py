import pytest
from rich.console import Console

from jbd_bridge.cli.terminal import pack_view
from tests.support.boards import ScriptedBoard, pack_on


@pytest.mark.virtual_time
async def test_the_terminal_names_every_outlier():
    pack = pack_on(ScriptedBoard())
    pack.insights.resistance.restore({"steps": [{"amperes": 100, "volts": [0.06, 0.03, 0.09, 0.03]}] * 6})
    await pack.read()
    with (console := Console(width=120)).capture() as screen:
        console.print(pack_view(pack))
    assert "High resistance in cells 1 and 3 or their connections." in screen.get()
    assert [line.split()[1] for line in screen.get().splitlines() if "high resistance" in line] == ["1", "3"]
