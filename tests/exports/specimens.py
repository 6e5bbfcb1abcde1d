"""Documents like those of a real campaign, with invented numbers."""

import numpy as np

from exports.document import (
    Column,
    Contours,
    Document,
    Fact,
    Facts,
    Figure,
    Heading,
    Mark,
    Measured,
    Paragraph,
    Series,
    Signatures,
    Table,
)

TRAPS = ["=1+1", "[bold]Å", "<b>R&D", "$x^2$"]
QUANTITIES = [
    ("Net head", "m", 12.0, "H"), ("Discharge", "m³/s", 0.2, "Q"), ("Speed", "rpm", 335.0, "n"),
    ("Torque", "N·m", 620.0, "T"), ("Hydraulic power", "kW", 23.5, "Ph"),
    ("Mechanical power", "kW", 21.7, "Pm"), ("Efficiency", "%", 84.0, "η"),
    ("Speed factor", "", 0.18, "n_ED"), ("Discharge factor", "", 0.15, "Q_ED"),
    ("Torque factor", "", 0.122, "T_ED"), ("Thoma number", "", 0.09, "σ"),
    ("Water temperature", "°C", 9.2, "θ"),
]  # fmt: skip


def run_table(count=14):
    def cell(run, number, typical):
        value = typical * (1 + 0.1 * np.sin(run * 0.4 + number))
        if (run, number) == (3, 6):
            return Measured(None)
        unknown = number == 11 or (run, number) == (5, 1)
        return Measured(value, None if unknown else value * 0.0021, (run, number) == (6, 6))

    notes = [*TRAPS, "Air in the pressure line; bled and taken again after the sump was topped up"]
    columns = [
        Column(name, unit, 2 if unit == "°C" else 4, short) for name, unit, _, short in QUANTITIES
    ]
    rows = [
        [
            f"R{run}",
            *(cell(run, n, q[2]) for n, q in enumerate(QUANTITIES)),
            (notes + [""] * 9)[(run - 1) % 14],
        ]
        for run in range(1, count + 1)
    ]
    return Table("Runs", [Column("Run"), *columns, Column("Note")], rows)


def efficiency(n, q):
    a, b = (n - 0.18) / 0.04, (q - 0.15) / 0.07
    return 93.4 - 5 * a**2 - 8 * b**2 - 2.5 * a * b + 1.5 * b**3


def hill_chart(filled=True):
    n, q = np.linspace(0.14, 0.22, 81), np.linspace(0.06, 0.22, 81)
    grid_n, grid_q = np.meshgrid(n, q)

    def discharge(opening, speed):
        return 0.02 + opening * 0.013 - 0.25 * (speed - 0.18)

    inside = (grid_q >= discharge(4, grid_n)) & (grid_q <= discharge(14, grid_n))
    z = np.where(inside, efficiency(grid_n, grid_q), np.nan)
    openings = range(4, 15, 2)
    speeds = np.linspace(0.14, 0.22, 8)
    guides = [Series(n, discharge(a, n), f"{a}°", "line", quiet=True) for a in openings]
    points = Series(
        np.tile(speeds, 6), np.concatenate([discharge(a, speeds) for a in openings]), "Runs"
    )
    contours = Contours(n, q, z, [76, 80, 84, 86, 88, 90, 91, 92, 93], "Efficiency [%]", filled)
    marks = [Mark(0.18, 0.15, "Best 93.40 ± 0.21 %"), Mark(0.2, 0.12, "Cursor")]
    return Figure("Hill chart", "n_ED", "Q_ED", [*guides, points], [contours], marks)


def curves():
    n, fine = np.linspace(0.14, 0.22, 8), np.linspace(0.14, 0.22, 60)
    series = [
        Series(n, efficiency(n, q), f"Opening {a}°", "joined", y_error=np.full(8, error))
        for a, q, error in ((6, 0.1, 1.5), (10, 0.15, 0.3))
    ]
    series.append(
        Series(fine, efficiency(fine, 0.2), "_Fit $x^2$", "line", y_error=np.full(60, 0.9))
    )
    marks = [Mark(None, 92, "Guarantee"), Mark(0.19, None, "Rated")]
    return Figure("Efficiency by opening", "n_ED", "Efficiency [%]", series, marks=marks)


def report():
    facts = [
        Fact("Client", "<b>R&D"), Fact("Model", "[bold]Å"), Fact("Operator", "=1+1"),
        Fact("Runs", 14), Fact("Best efficiency", Measured(93.4012, 0.2141), "%"),
        Fact("Runner diameter", Measured(0.349), "m", 3),
    ]  # fmt: skip
    budget = Table(
        "Uncertainty budget: Efficiency",
        [Column("Source"), Column("U95", "%"), Column("Share", "%", 1), Column("Checksum")],
        [
            ["Flowmeter", 0.15, 49.1, "9f86d081" * 8],
            ["Torque arm", 0.032, 2.2, None],
            ["Friction", "unknown", None, None],
        ],
    )
    blocks = [
        Facts(facts, "Test"), Paragraph("Each run is the mean of 30 s of samples. " * 5),
        Heading("Results"), run_table(), hill_chart(), curves(), budget, Heading("Flags"),
        Paragraph("R5: the flowmeter's certificate has lapsed (certificate-lapsed)", warning=True),
        Facts([Fact("SHA-256", "9f86d081" * 8), Fact("Revision", 3)], "Traceability"),
        Signatures(["Test engineer", "Chief of tests", "Client's witness"]),
    ]  # fmt: skip
    return Document("Model test F-46 <b>R&D", blocks, "Francis runner, 14 runs", "SIMULATED")


def awkward_figures():
    nan, long = float("nan"), "A very long 水 name $\\frac " * 9
    flat = Contours([0, 1], [0, 1], [[1, 1], [1, 1]], [1, 2], "flat", filled=True)
    hollow = Contours([0, 1], [0, 1], [[nan, nan], [nan, nan]], [], "hollow")
    many = [Series([0, 1], [n, n + 1], f"Series {n}", "dashed") for n in range(40)]
    gappy = Series(
        [1, 2, 3, 4], [0, 1e-3, float("inf"), 10], "a", "joined", y_error=[1, 1, nan, -1]
    )
    return [
        Figure("Empty", "x", "y", [Series([], [], "none", style) for style in ("line", "points")]),
        Figure(long, long, long, [Series([1], [2], long, "line")], marks=[Mark(nan, 1, "gone")]),
        Figure("Constant", "x", "y", [Series([0, 1], [0, 0], "a", "line")], log_y=True),
        Figure("Log", "x", "y", [gappy], marks=[Mark(None, -1), Mark(2, 1, long)], log_y=True),
        Figure("No hill", "x", "y", contours=[flat, hollow]),
        Figure("Many", "x", "y", many),
    ]
