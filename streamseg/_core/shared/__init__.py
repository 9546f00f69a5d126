"""What every solver uses: its interface, its storage and the checks on its state."""
