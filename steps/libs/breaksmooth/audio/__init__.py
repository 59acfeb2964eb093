"""Any file, pipe or array to blocks of mono 16 kHz samples."""
