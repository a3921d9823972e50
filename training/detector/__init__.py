"""The network that hears which keys are struck and which sound, and all that it is trained on."""
