"""Keeping the alerts topic in step with what the core judges. Billing never waits for it."""
