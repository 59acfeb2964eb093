"""The stages of the recipe: one module for each script in steps/, of the same name."""
