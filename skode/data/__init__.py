"""Tables to arrays and back: time, scaling, seasons, windows, files. Private."""
