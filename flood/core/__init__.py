"""The groundwork that every other folder shares. It imports nothing, so that help is instant."""
