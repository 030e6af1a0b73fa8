"""All that only files of an older format need. Only `saving/_versions.py` imports it. Private."""
