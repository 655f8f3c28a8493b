"""What every package uses: errors, messages, limits, units, files, the cache and compiling."""
