"""Panels, marks and captions that several figures share."""
