"""Which extra brings a missing package."""

# Any other optional package belongs to the study extra.
_EXTRAS = {"dask": "dask", "distributed": "dask", "nlopt": "cutest", "optiprofiler": "cutest"}


def how_to_install(package: str, cause: str = "") -> str:
    cause, extra = cause or f"{package} is not installed", _EXTRAS.get(package, "study")
    return f'{cause}. In a clone of qnlib, run: pip install ".[{extra}]"'
