"""`vppcosim list`: the shipped examples."""


def command() -> None:
    """List the example scenarios."""
    from vppcosim.scenario.examples import description, examples

    shipped = examples()
    width = max(map(len, shipped), default=0)
    for name, path in shipped.items():
        print(f"{name:<{width}}  {description(path)}")
