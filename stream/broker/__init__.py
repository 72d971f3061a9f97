"""Talking to a Kafka broker. Nothing here knows our topics."""
