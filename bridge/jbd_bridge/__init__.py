"""The jbd-bms daemon and command line. Its Python names are internal; programs use `aiojbd`."""
