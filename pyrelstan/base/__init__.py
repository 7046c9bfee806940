"""What every layer uses: argument checks, wording, progress bars and the like."""
