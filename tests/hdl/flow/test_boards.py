import re

from sagesync.hdl.flow.boards import BOARDS, Top


def test_the_esp32s_gpio0_is_pulled_up_and_not_driven_on_every_revision_of_the_ulx3s():
    board = BOARDS["ulx3s-85f"]
    files = board.platform().prepare(Top("design", board, board.pll(100))).files
    for site in ("L2", "F1"):  # GPIO0 up to v3.0.8, and from v3.1.6
        port = re.search(rf'LOCATE COMP "(\w+)" SITE "{site}"', files["top.lpf"])[1]
        assert re.search(rf'IOBUF PORT "{port}"[^;]* PULLMODE=UP', files["top.lpf"])
        assert set(re.findall(rf"(\w+put|inout) \d+ +\\{port}\n", files["top.il"])) == {"input"}
