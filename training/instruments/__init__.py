"""What the network of the `cnhf` model learns from: made-up music, on synthesised and sampled instruments."""
