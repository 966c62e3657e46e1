"""The rules, a module each. CONTRIBUTING.md says how to add one."""
