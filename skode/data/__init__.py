"""Tables to arrays and back: time, columns, scaling, seasons, files. Private."""
