"""What each kernel and the Sphinx build run first. It changes no result.

Both make many objects that live to the end. By default Python searches them for garbage again and
again, which takes about a fifth of a short chapter's time, and of the build's.
"""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
del atexit, gc  # a chapter must start with no names
