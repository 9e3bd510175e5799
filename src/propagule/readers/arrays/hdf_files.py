"""Open an HDF5 file as it is now.

The library opens a file once for the whole process, and keeps its layout and attributes. While
anyone holds it open, as a notebook's `xr.open_dataset` does, those outlive a `cp` over the file.
"""

from pathlib import Path
from typing import Any


def open_afresh(path: Path) -> Any:
    """An `h5py.File` to read and then close. It must not be kept, since it is not safe to fork."""
    import h5py

    file = h5py.File(path, "r")
    # Whoever has it open for writing knows it better than the disk does.
    if file.mode != "r" or h5py.h5f.get_obj_count(file.id, h5py.h5f.OBJ_FILE) == 1:
        return file
    file.close()
    # Nothing is shared between drivers.
    return h5py.File(path, "r", driver="stdio")
