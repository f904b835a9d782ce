"""Values to text, JSON, diagrams and charts."""
