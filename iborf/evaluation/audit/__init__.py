"""The audit's checks: reasons not to believe a score or an explanation."""
