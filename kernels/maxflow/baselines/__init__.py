"""Methods that exist for comparison. `auto` takes none of them."""
