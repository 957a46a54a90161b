"""From tables to series: which column plays which role."""
