"""What a picture's cells pay for being foreground or background."""
