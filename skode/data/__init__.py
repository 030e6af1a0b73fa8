"""Tables to arrays: times, columns, series and windows. Private."""
