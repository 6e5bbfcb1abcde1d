"""Draw the README's picture from the running demo: `python -m docs.take_screenshot`."""

import subprocess
import tempfile
import time
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from benchmarks.terminal import TAILRACE, Terminal

COLUMNS, ROWS, CELL_WIDTH, CELL_HEIGHT = 100, 28, 12, 23
PAPER, INK = "#14181d", "#d8dee6"
COLOURS = {"red": "#f07178", "green": "#8fd17f", "brown": "#e8c36a", "cyan": "#62c3d6"}
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"


def draw(terminal: Terminal) -> Image.Image:
    image = Image.new("RGB", (COLUMNS * CELL_WIDTH, ROWS * CELL_HEIGHT), PAPER)
    pen = ImageDraw.Draw(image)
    fonts = [ImageFont.truetype(FONTS / f"DejaVuSansMono{b}.ttf", 20) for b in ("", "-Bold")]
    for row, cells in enumerate(terminal.cells):
        for column, cell in enumerate(cells):
            ink, paper = COLOURS.get(cell.fg, INK), PAPER
            ink, paper = (paper, ink) if cell.reverse else (ink, paper)
            x, y = column * CELL_WIDTH, row * CELL_HEIGHT
            pen.rectangle((x, y, x + CELL_WIDTH, y + CELL_HEIGHT), paper)
            pen.text((x, y), cell.data, ink, fonts[cell.bold])
    return image


def main() -> None:
    with tempfile.TemporaryDirectory() as lab:
        command = [*TAILRACE, "demo", "--lab", lab, "--campaign", "Francis"]
        with Terminal(command, (COLUMNS, ROWS)) as terminal:
            terminal.see("Volts/bits check", 120)
            terminal.press("1")
            for keys in ("", "OOOO", "NNNNNN", "OOOO", "NNNNN"):
                terminal.press(*keys)
                time.sleep(17)
            terminal.press("2", "enter")
            time.sleep(12)
            draw(terminal).quantize(64).save(Path(__file__).with_name("display.png"))
        subprocess.run([*TAILRACE, "recorder", "stop", "--force", "--lab", lab], check=True)


if __name__ == "__main__":
    main()
