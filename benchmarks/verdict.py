"""How each benchmark prints a figure."""


def judge(
    name: str, figure: float, limit: float, unit: str = "x", *, at_least: bool = False
) -> bool:
    """Print a figure beside its target, and give whether it meets it."""
    met = figure >= limit if at_least else figure <= limit
    target = f"{'at least' if at_least else 'at most'} {limit:g} {unit}"
    print(f"{name}: {figure:.3g} {unit} (target {target}): {'met' if met else 'MISSED'}")
    return met
