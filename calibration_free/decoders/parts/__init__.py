"""What the published methods share: settings, electrodes, alignment, CSP and window keeping."""
