"""Which extra brings a missing package."""

# Any other optional package belongs to the study extra.
_EXTRAS = {"dask": "dask", "distributed": "dask", "nlopt": "cutest", "optiprofiler": "cutest"}


def how_to_install(package: str) -> str:
    extra = _EXTRAS.get(package, "study")
    return f'{package} is not installed. In a clone of qnlib, run: pip install ".[{extra}]"'
