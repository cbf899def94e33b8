"""The bundled rulesets, one TOML file each."""
