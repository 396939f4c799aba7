"""Any six revolute joints: an elimination, its resultant, and that one's roots."""
