"""The residual network that every method works on: how it is built and kept, and its flow read off."""
