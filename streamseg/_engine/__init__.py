"""What the engines share: settings, input and labels."""
