"""Formulas as people type them: parsed against an allow-list, never executed."""
