"""What every other folder uses: errors, limits, the cache, progress bars and text files."""
