"""What every layer uses: errors, limits, checks of arguments, units, files and the hardware."""
