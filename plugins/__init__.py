"""The bundled plugins. They import `pipecheck.plugin` and nothing else of the engine."""
