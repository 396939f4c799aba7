"""What to draw of an arm and its answers: shapes, poses, colours and labels. It knows no viewer."""
