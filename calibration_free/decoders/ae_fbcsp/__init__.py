"""AE-FBCSP: filter-bank CSP on EEG that an autoencoder has denoised."""
