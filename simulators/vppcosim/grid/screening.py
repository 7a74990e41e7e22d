"""Reduces a pandapower file to plain tables and numbers before pandapower sees it.

pandapower's reader imports any module that a file names, and follows paths that it finds there.
"""

import json
from typing import Any

MAX_DEPTH = 40

_NET = ("pandapower.auxiliary", "pandapowerNet")
_TABLE_MODULES = {"pandas", "pandas.core.frame", "pandas.core.series"}
_TABLE_KEYS = {
    "orient", "dtype", "typ", "index_name", "index_names", "column_name", "column_names",
    "is_multiindex", "is_multicolumn",
}  # fmt: skip
_NUMPY_NUMBERS = ("int", "uint", "float", "longlong", "bool")
_COLLECTIONS = {"array", "tuple", "set", "frozenset"}
# Controllers, geometry and graphs: harmless, and of no use to a power flow.
_IGNORED_PACKAGES = {"pandapower", "geopandas", "shapely", "networkx", "geojson"}


def screened(value: Any, depth: int = 0) -> Any:
    """Parsed JSON in which only the net and its tables are still marked as objects.

    Raises ValueError for an object that no grid needs.
    """
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, list):
        return [screened(v, depth + 1) if isinstance(v, list | dict) else v for v in value]
    if not isinstance(value, dict):
        return value
    if "_module" in value or "_class" in value:
        return _screened_object(value, depth + 1)
    return {key: screened(item, depth + 1) for key, item in value.items()}


def _screened_object(marked: dict[str, Any], depth: int) -> Any:
    module, name = str(marked.get("_module")), str(marked.get("_class"))
    content = marked.get("_object")
    if (module, name) == _NET:
        return {"_module": module, "_class": name, "_object": _parsed(content, name, depth)}
    if module in _TABLE_MODULES and name in ("DataFrame", "Series"):
        options = {key: screened(marked[key], depth) for key in marked if key in _TABLE_KEYS}
        table = json.dumps(_parsed(content, name, depth))
        return {"_module": module, "_class": name, "_object": table, **options}
    if module == "numpy" and name.startswith(_NUMPY_NUMBERS):
        if name.startswith("bool"):
            return str(content).lower() in ("true", "1")
        return float(str(content)) if name.startswith("float") else int(str(content))
    if module in ("numpy", "builtins") and name in _COLLECTIONS:
        return screened(content, depth)
    if module.startswith("pandapower.") and name in ("Characteristic", "SplineCharacteristic"):
        return _curve(name, _parsed(content, name, depth))
    if module.partition(".")[0] in _IGNORED_PACKAGES or module.startswith("pandas.core.indexes"):
        return None
    raise ValueError(
        f"it asks for the Python object {f'{module}.{name}'[:100]!r}, and a grid file may hold "
        "only tables and numbers"
    )


def _curve(name: str, attributes: dict[str, Any]) -> dict[str, Any]:
    """The points of a characteristic, and how they are joined."""
    kind = name
    if name == "SplineCharacteristic":
        spline = attributes.get("kwargs", attributes).get("kind", "quadratic")
        kind = "Pchip" if attributes.get("interpolator_kind") == "Pchip" else spline
    return {"kind": kind, "x_vals": attributes.get("x_vals"), "y_vals": attributes.get("y_vals")}


def _parsed(content: Any, name: str, depth: int) -> Any:
    if isinstance(content, str):
        try:
            content = json.loads(content)
        except json.JSONDecodeError:
            raise ValueError(f"a {name} in it holds {content[:60]!r} in place of data") from None
    if not isinstance(content, dict | list):
        raise ValueError(f"a {name} in it holds no data")
    return screened(content, depth)
