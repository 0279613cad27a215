# Home Assistant 2026.9 is annotated with this name, which at run time it makes an alias of probatio.
from probatio import *  # noqa: F403
