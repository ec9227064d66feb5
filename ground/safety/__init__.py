"""Distance from the keep-out zone, along the plan and along every missed-burn drift."""
