"""Acting on what is read: standing rules that hold charging off, and advised limits for a charger."""
