"""From a project to the files that its rules make and read: a module per rule file.

Each module has `targets(project)`, the results that the stage should build. It raises InputError
for whatever can be known before heavy work, and says in one line if the stage is left out. It may
have `describe(project)`, lines for `groundswell check`, which may look harder at the inputs.
These modules are imported on every run, so they import nothing heavy.
"""
