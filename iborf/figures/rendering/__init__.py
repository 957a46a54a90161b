"""A figure's description, its layout, and the two renderers."""
