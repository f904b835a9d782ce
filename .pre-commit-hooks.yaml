- id: rel-fmt
  name: rel fmt
  description: Rewrite .rel files in the canonical layout.
  entry: rel fmt
  language: python
  files: \.rel$
- id: rel-check
  name: rel check
  description: Report errors in .rel files, without computing.
  entry: rel check
  language: python
  files: \.rel$
- id: rel-run
  name: rel run
  description: Check the assertions of every model when a model or a data file changes.
  entry: rel run
  args: [.]
  language: python
  files: \.(rel|csv|tsv|xlsx|gml|graphml|xml)$
  pass_filenames: false
