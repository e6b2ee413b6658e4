"""Loads the extension, which links against the Arrow libraries inside pyarrow."""

try:
    import anabranch._native as native
except ImportError:
    # pyarrow is not beside this package. Once it has loaded its libraries, the linker finds them by name.
    import pyarrow.parquet  # noqa: F401

    import anabranch._native as native

__all__ = ["native"]
