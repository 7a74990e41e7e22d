"""`vppcosim schema`."""

import json


def command() -> None:
    """Print the JSON Schema of the messages, for actors in other languages."""
    from vppcosim.cosim.wire import json_schema

    print(json.dumps(json_schema(), indent=1))
