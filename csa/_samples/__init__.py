"""The verbs, one for each kind of sample. Each joins input, a method, the run loop and a result."""
