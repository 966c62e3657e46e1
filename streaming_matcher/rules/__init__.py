"""The rules, a module each. docs/architecture.md says how to add one."""
