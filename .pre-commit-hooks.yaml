- id: pipecheck
  name: pipecheck
  description: Check piping designs against their codes.
  language: python
  entry: pipecheck check
  args: ["."]
  # An edit to a ruleset, a schedule or a plugin can change the verdict of a design that was not touched.
  pass_filenames: false
  files: (?i)\.(toml|inp|csv|tsv|txt|xls[xmb]?|ods|py)$
