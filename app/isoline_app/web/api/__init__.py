"""The HTTP API, a module to a subject. These routes are kept from release to release."""
