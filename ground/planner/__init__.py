"""Finds the cheapest plan that verifies, and maps the alternatives. After Stastny (2022), ch. 5-9."""
