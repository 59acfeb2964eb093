"""From a pretrained model's name or folder to a loaded model on a device."""
