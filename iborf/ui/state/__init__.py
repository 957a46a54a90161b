"""What a browser holds, and the background jobs. Little here draws anything."""
