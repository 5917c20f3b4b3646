"""The named choices, in a module light enough for `fass --help`."""

METHODS = ("exact", "milp", "paper", "revenue", "random")
EXACT_METHODS = ("exact", "milp")

OBJECTIVE_NEEDS = {
    "payment": ("base_payment", "bonus", "reference_qos"),
    "qos": (),
    "relative-qos": ("reference_qos",),
}
"""The objectives of a problem with QoS, and the columns of `requests` that each one needs."""

AMONG = ("fairest", "all")
FAIR_IN = ("total", "each")
SHAPES = ("table", "matrix", "choices")
REPEATS = ("best", "last")
LABELS = ("none", "rows", "columns", "both")
TEXT_FORMATS = ("table", "csv", "json")
FORMATS = (*TEXT_FORMATS, "xlsx", "parquet")
EXPORT_FORMATS = ("lp", "mps", "dat")

NO_MODEL = {"graph": ("The graph engine", "exact"), "lemon": ("LEMON", "revenue")}
"""The solvers that need no Pyomo model: what each is called, and its method."""
